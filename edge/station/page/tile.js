// One bed on the screen.

import { fill, find, make, write } from "./dom.js";
import { Sweep } from "./sweep.js";
import { MARKS, adviceWords, alertsOf, coverWords, qualityWords, rank, rhythmWords } from "./words.js";

// A new alarm moves its tile, perhaps under a finger that was on its way to another bed's button.
const UNSEEN_MS = 500;

const tileOf = new WeakMap();
const sizes = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries) tileOf.get(target).sweep.resize(contentRect.width, contentRect.height);
});
const sights = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) tileOf.get(target).isInSight = isIntersecting;
});

export const bedAddress = (device) => `#bed=${encodeURIComponent(device)}`;

export class Tile {
  #parts = {};
  #signal;
  #bed;
  #calledAt = -Infinity;
  alerts = [];

  constructor(device, signal, acknowledge) {
    this.element = find("#tile").content.firstElementChild.cloneNode(true);
    for (const name of ["name", "alarms", "acknowledge", "screen", "cover", "rate", "rhythm", "problems", "advice"]) {
      this.#parts[name] = find(`.${name}`, this.element);
    }
    const parts = this.#parts;
    this.device = this.element.dataset.device = parts.name.textContent = parts.name.title = device;
    parts.name.href = bedAddress(device);
    parts.acknowledge.ariaLabel = `Acknowledge ${device}`;
    parts.acknowledge.onclick = ({ detail: taps }) => {
      if (taps > 1) return; // the first tap has already put another bed here
      const ids = this.alerts.filter((alert) => alert.calling).map((alert) => alert.id);
      acknowledge({ device, acknowledge: ids.filter((id) => id !== null), loss: ids.includes(null) });
    };
    this.#signal = signal;
    this.sweep = new Sweep(find("canvas", this.element), signal);
    tileOf.set(parts.screen, this);
    sizes.observe(parts.screen);
    sights.observe(parts.screen);
  }

  remove() {
    sizes.unobserve(this.#parts.screen);
    sights.unobserve(this.#parts.screen);
    this.element.remove();
  }

  show(bed) {
    this.#bed = bed;
    const known = new Set(this.alerts.filter((alert) => alert.calling).map((alert) => alert.id));
    this.alerts = alertsOf(bed);
    if (this.alerts.some((alert) => alert.calling && !known.has(alert.id))) this.#calledAt = performance.now();
    const [parts, top, isLive] = [this.#parts, this.alerts[0], bed.contact === "live"];
    const isCalling = this.alerts.some((alert) => alert.calling);
    this.rank = bed.advice === "shock" ? Math.min(rank(top), 2) : rank(top);
    const state = { contact: bed.contact, priority: top?.priority, calling: isCalling, advice: bed.advice };
    for (const [name, value] of Object.entries(state)) {
      if (this.element.dataset[name] !== String(value ?? "none")) this.element.dataset[name] = value ?? "none";
    }
    fill(parts.alarms, this.alerts, badge);
    if (parts.acknowledge.hidden === isCalling) parts.acknowledge.hidden = !isCalling;

    write(parts.rate.lastChild, String(bed.heart_rate ?? "--"));
    const quality = bed.quality && bed.quality !== "good" ? qualityWords(bed.quality) : null;
    write(parts.rhythm, [bed.rhythm && rhythmWords(bed.rhythm), quality].filter(Boolean).join(" · "));
    write(parts.problems, (parts.problems.title = bed.problems.join(" ")));
    write(parts.advice.firstChild, bed.advice ? adviceWords(bed.advice) : isLive ? "No advice yet" : "No advice");
    write(parts.advice.lastChild, bed.reason ?? "");
    if (!isLive) this.#signal.clear();
    this.#showPassing();
  }

  draw() {
    this.#showPassing();
    if (this.isInSight) this.sweep.draw();
  }

  // What changes with time alone.
  #showPassing() {
    const { contact, quality } = this.#bed;
    const isBarred = contact === "no_server" || performance.now() - this.#calledAt < UNSEEN_MS;
    if (this.#parts.acknowledge.disabled !== isBarred) this.#parts.acknowledge.disabled = isBarred;
    let words = this.#signal.isEmpty ? "No trace" : "";
    if (quality === "lead_off" || quality === "no_data") words = qualityWords(quality);
    write(this.#parts.cover, contact === "live" ? words : coverWords(contact));
  }
}

// Priority shows in the number of marks, and acknowledgement in a tick, so that colour is never the only sign.
function badge({ id, priority, title, short, ended, pending, calling }) {
  const notes = [ended && "ended", pending && "device not told yet"].filter(Boolean).join(", ");
  const mark = make("i", "", calling ? MARKS[priority] : `✓${MARKS[priority]}`);
  const element = make("span", "alarm", mark, make("span", "long", title), make("span", "short", short));
  if (notes) element.append(make("small", "", notes));
  element.title = [title, `${priority} priority`, !calling && "acknowledged", notes].filter(Boolean).join(", ");
  Object.assign(element.dataset, { id: id ?? "", priority, calling });
  return element;
}
