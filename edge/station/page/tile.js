// One bed on the screen.

import { fill, find, make, reveal, write } from "./dom.js";
import { isLong, nameNodes, nameText } from "./names.js";
import { promptHeadline } from "./prompt.js";
import { PAPER, Sweep, paperGrid, paperWords, pixelRatio } from "./sweep.js";
import { adviceWords, alertMarks, alertsOf, coverWords, leadWords, qualityWords, rank, rhythmWords } from "./words.js";

// A new alarm moves its tile, perhaps under a finger that was on its way to another bed's button.
const UNSEEN_MS = 500;
const LEAST_LEAD_PX = 44;
const PARTS = "name alarms acknowledge screen leads cover scale rate counts rhythm problems advice".split(" ");

const tileOf = new WeakMap();
const sizes = new ResizeObserver((entries) => {
  const tiles = entries.map(({ target }) => tileOf.get(target));
  const boxes = entries.map(({ target, contentRect: { width, height } }) => {
    return { left: target.offsetLeft, top: target.offsetTop, width, height };
  });
  tiles.forEach((tile, index) => tile.resize(boxes[index]));
});
const sights = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) tileOf.get(target).isInSight = isIntersecting;
});

export const bedAddress = (device) => `#bed=${encodeURIComponent(device)}`;

export class Tile {
  #parts = {};
  #signal;
  #bed;
  #sweeps = [];
  #shown = []; // the leads that they draw
  #screenBox = null;
  #wall = null;
  #isOnPaper;
  #isPlaced = false;
  #calledAt = -Infinity;
  #unresolved; // the alarm that was on when the signal went
  alerts = [];

  constructor(device, signal, acknowledge, isOnPaper = false) {
    this.element = find("#tile").content.firstElementChild.cloneNode(true);
    for (const name of PARTS) this.#parts[name] = find(`.${name}`, this.element);
    const parts = this.#parts;
    this.device = this.element.dataset.device = device;
    parts.name.href = bedAddress(device);
    if (!isOnPaper) this.element.onclick = ({ target }) => target.closest("a, button") || parts.name.click();
    parts.acknowledge.onclick = () => {
      const ids = this.alerts.filter((alert) => alert.calling).map((alert) => alert.id);
      acknowledge({ device, acknowledge: ids.filter((id) => id !== null), loss: ids.includes(null) });
    };
    this.acknowledgeLoss = () => acknowledge({ device, acknowledge: [], loss: true });
    this.#signal = signal;
    this.#isOnPaper = isOnPaper;
    tileOf.set(parts.screen, this);
    sizes.observe(parts.screen);
    sights.observe(parts.screen);
  }

  resize(screenBox) {
    this.#wipe();
    [this.#screenBox, this.#isPlaced] = [screenBox, false];
  }

  // With { canvas, left, top }, the trace goes on a canvas that lies over many tiles. With null, on the tile's own.
  drawOn(wall) {
    if (["canvas", "left", "top"].every((name) => wall?.[name] === this.#wall?.[name])) return;
    this.#wall = wall;
    // Measure again first: at its old size, the trace would run over its neighbours.
    this.resize(null);
    sizes.unobserve(this.#parts.screen);
    sizes.observe(this.#parts.screen);
    find("canvas", this.element).hidden = Boolean(wall);
  }

  remove() {
    this.#wipe();
    sizes.unobserve(this.#parts.screen);
    sights.unobserve(this.#parts.screen);
    this.element.remove();
  }

  show(bed) {
    this.#bed = bed;
    if (this.nameParts !== bed.name) {
      [this.nameParts, this.name] = [bed.name, nameText(bed.name)];
      this.#parts.name.replaceChildren(...nameNodes(bed.name));
      this.#parts.name.title = this.name;
      this.#parts.name.classList.toggle("lengthy", isLong(bed.name));
      this.#parts.acknowledge.ariaLabel = `Acknowledge ${this.name}`;
    }
    const known = new Set(this.alerts.filter((alert) => alert.calling).map((alert) => alert.id));
    this.alerts = alertsOf(bed);
    if (this.alerts.some((alert) => alert.calling && !known.has(alert.id))) this.#calledAt = performance.now();
    const [parts, top, isLive] = [this.#parts, this.alerts[0], bed.contact === "live"];
    const isCalling = this.alerts.some((alert) => alert.calling);
    this.rank = bed.advice === "shock" ? Math.min(rank(top), 2) : rank(top);
    const { contact, advice, standby } = bed;
    this.#unresolved = this.alerts.find((alert) => alert.isUnresolved);
    const state = { contact, advice, standby, priority: top?.priority, calling: isCalling, unresolved: this.#unresolved?.priority };
    for (const [name, value] of Object.entries(state)) {
      if (this.element.dataset[name] !== String(value ?? "none")) this.element.dataset[name] = value ?? "none";
    }
    fill(parts.alarms, this.alerts, badge);
    reveal(parts.acknowledge, isCalling);

    write(find("b", parts.rate), String(bed.heart_rate ?? "--"));
    write(parts.counts, countWords(bed));
    write(parts.rhythm, (parts.rhythm.title = this.#remarks().filter(Boolean).join(" · ")));
    write(parts.problems, (parts.problems.title = bed.problems.join(" ")));
    write(parts.advice.firstChild, bed.advice ? adviceWords(bed.advice) : isLive ? "No advice yet" : "No advice");
    write(parts.advice.lastChild, bed.reason ?? "");
    if (!isLive) {
      this.#signal.clear();
      for (const sweep of this.#sweeps) sweep.draw();
    }
    this.#showPassing();
  }

  draw() {
    this.#showPassing();
    if (!this.isInSight || !this.#screenBox) return;
    const shown = this.#leadsToShow();
    if (!this.#isPlaced || shown.length !== this.#shown.length || shown.some((lead, lane) => lead !== this.#shown[lane])) {
      this.#placeSweeps(shown);
    }
    for (const sweep of this.#sweeps) sweep.draw();
    if (this.#signal.leads.length || this.#parts.leads.firstChild) this.#nameLeads();
    if (this.#isOnPaper) write(this.#parts.scale, paperWords(this.#sweeps.map((sweep) => sweep.spanMv)));
  }

  #wipe() {
    for (const sweep of this.#sweeps) sweep.wipe();
  }

  #qualityOf(lead) {
    return this.#bed.leads?.[lead]?.quality ?? null;
  }

  // A low tile has no room for every lead. Those that are good and move come first: the rest look like an arrest.
  #leadsToShow() {
    const leads = this.#signal.leads.length ? [...this.#signal.leads.keys()] : [0];
    const room = this.#isOnPaper ? leads.length : Math.max(1, Math.floor(this.#screenBox.height / LEAST_LEAD_PX));
    if (room >= leads.length) return leads;
    const costs = leads.map((lead) => {
      return 4 * (this.#qualityOf(lead) !== "good") + 2 * this.#signal.isStill(lead) + !this.#shown.includes(lead);
    });
    return leads.sort((a, b) => costs[a] - costs[b]).slice(0, room).sort();
  }

  #nameLeads() {
    const names = this.#signal.isEmpty ? [] : this.#signal.leads;
    const lanes = this.#shown.filter((lead) => lead < names.length);
    const leads = lanes.map((lead) => ({ lead, name: names[lead], quality: this.#qualityOf(lead) }));
    fill(this.#parts.leads, leads, ({ name, quality }) => {
      const words = this.#isOnPaper || quality !== "good" ? leadWords({ name, quality }) : name;
      const element = make("li", "", make("span", "", words));
      element.dataset.quality = quality ?? "none";
      return element;
    });
  }

  // Most pressing first, since a small tile cuts them short.
  #remarks() {
    const { standby, prompt, rhythm, quality, leads } = this.#bed;
    const failing = quality === "good" ? (leads ?? []).filter((lead) => lead.quality !== "good") : [];
    return [
      standby === "waiting" && "Standby when the signal stops",
      prompt && !this.#isOnPaper && `Training: ${promptHeadline(prompt)}`,
      rhythm && rhythmWords(rhythm),
      quality && quality !== "good" && qualityWords(quality),
      ...failing.map(leadWords),
    ];
  }

  #placeSweeps(shown) {
    const [wall, box, canvas] = [this.#wall, this.#screenBox, find("canvas", this.element)];
    const [left, top] = wall ? [wall.left + box.left, wall.top + box.top] : [0, 0];
    const height = box.height / shown.length;
    this.#wipe();
    const kept = (lead) => this.#sweeps[this.#shown.indexOf(lead)];
    const sweeps = shown.map((lead) => kept(lead) ?? new Sweep(this.#signal, lead, this.#isOnPaper));
    [this.#shown, this.#sweeps, this.#isPlaced] = [shown, sweeps, true];
    if (!wall) [canvas.width, canvas.height] = [box.width, box.height].map((length) => Math.round(length * pixelRatio()));
    sweeps.forEach((sweep, lane) => {
      sweep.moveTo(wall?.canvas ?? canvas, { left, top: top + lane * height, width: box.width, height }, lane === 0);
    });
    if (!this.#isOnPaper || !box.height) return;
    this.element.dataset.leads = shown.length;
    find(".paper", this.element)?.remove();
    canvas.before(paperGrid((PAPER.heightMm * box.width) / height, shown.length));
  }

  // What changes with time alone.
  #showPassing() {
    const { contact, quality, standby, is_starting: isStarting } = this.#bed;
    const isBarred = contact === "no_server" || performance.now() - this.#calledAt < UNSEEN_MS;
    if (this.#parts.acknowledge.disabled !== isBarred) this.#parts.acknowledge.disabled = isBarred;
    let words = this.#signal.isEmpty ? "No trace" : "";
    if (quality === "lead_off" || quality === "no_data") words = qualityWords(quality);
    if (contact !== "live") words = coverWords(isStarting ? "starting" : contact);
    if (words && this.#unresolved) words = `${this.#unresolved.short}\n${words}`;
    write(this.#parts.cover, standby === "on" ? "Standby" : words);
  }
}

function countWords({ compressions_per_min: compressions, pvc_per_min: pvcs }) {
  if (compressions !== null) return `Compressions ${Math.round(compressions)}/min`;
  return pvcs === null ? "" : `PVCs ${Math.round(pvcs)}/min`;
}

// Priority shows in the number of marks, and acknowledgement in a tick, so that colour is never the only sign.
function badge(alert) {
  const { id, priority, title, short, note, pending, calling } = alert;
  const notes = [note, pending && "device not told yet"].filter(Boolean).join(", ");
  const mark = make("i", "", alertMarks(alert));
  const element = make("span", alert.isUnknown ? "alarm unknown" : "alarm", mark, make("span", "long", title), make("span", "short", short));
  if (notes) element.append(make("small", "", notes));
  element.title = [title, `${priority} priority`, alert.acknowledged && "acknowledged", notes].filter(Boolean).join(", ");
  Object.assign(element.dataset, { id: id ?? "", priority, calling });
  return element;
}
