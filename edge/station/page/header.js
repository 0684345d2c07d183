// What stays in sight in every view: the alarms that call, faults of the page itself, and the sound.

import { fill, find, make, reveal, write } from "./dom.js";
import { Sound } from "./sound.js";
import { bedAddress } from "./tile.js";
import { MARKS, PRIORITIES, rank, timeWords } from "./words.js";

const HUSH_MS = 120000;
const MANY_LOSSES = 3;
const MAX_CALLS = 12;

const sound = new Sound(showSound);
let hushedUntil = 0;
find("#sound").onclick = find("#muted").onclick = () => sound.test();
find("#outage button").onclick = () => (hushedUntil = performance.now() + HUSH_MS);

function showSound() {
  reveal(find("#muted"), !sound.isAllowed);
  write(find("#sound"), sound.isAllowed ? "Sound on" : "Sound off");
}

// `outage` is null, or a headline and its cause.
export function showHeader({ tiles, liveBeds, isLost, outage, notice }) {
  const calls = tiles
    .map((tile) => ({ device: tile.device, ...tile.alerts.find((alert) => alert.calling) }))
    .filter((call) => call.calling)
    .sort((a, b) => rank(a) - rank(b));
  fill(find("#calls"), calls.slice(0, MAX_CALLS), callLink);
  // A failed network loses many beds at once. Their patients' alarms must still be acknowledged one by one.
  const lost = tiles.filter((tile) => tile.alerts.some((alert) => alert.calling && alert.id === null));
  reveal(find("#losses"), lost.length >= MANY_LOSSES);
  find("#losses").onclick = () => lost.forEach((tile) => tile.acknowledgeLoss());
  write(find("#losses"), `Acknowledge ${lost.length} lost beds`);
  const census = `${liveBeds} of ${tiles.length} live`;
  write(find("#census"), calls.length ? `${census} · ${calls.length} calling` : census);
  write(find("#spoken"), calls.length ? `${calls[0].device}: ${calls[0].title}` : "");
  write(find("#clock"), timeWords(Date.now()));
  write(find("#notice"), notice ?? "");
  reveal(find("#notice"), notice);

  if (!outage) hushedUntil = 0;
  const isOutageCalling = Boolean(outage) && performance.now() >= hushedUntil;
  reveal(find("#outage"), outage);
  reveal(find("#outage button"), isOutageCalling);
  write(find("#outage strong"), outage?.[0] ?? "");
  write(find("#outage span"), outage?.[1] ?? "");

  // With the station gone no alarm can be acknowledged, so the outage's own button must quiet them too.
  const priorities = isLost && !isOutageCalling ? [] : calls.map((call) => call.priority);
  if (isOutageCalling) priorities.push("medium");
  sound.keep(PRIORITIES.find((priority) => priorities.includes(priority)) ?? null);
  showSound();

  const headline = outage ? "NOT LIVE" : calls[0] && `${MARKS[calls[0].priority]} ${calls[0].device} ${calls[0].short}`;
  write(find("title"), headline ? `${headline} · Vigil` : "Vigil");
}

function callLink({ device, priority, short, ended }) {
  const link = make("a", "alarm", make("i", "", MARKS[priority]), make("b", "", device), make("span", "", short));
  if (ended) link.append(make("small", "", "ended"));
  link.href = bedAddress(device);
  Object.assign(link.dataset, { priority, calling: true });
  return link;
}
