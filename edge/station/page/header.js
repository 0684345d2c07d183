// What stays in sight in every view: the alarms that call, faults of the page itself, and the sound.

import { fill, find, make, reveal, write } from "./dom.js";
import { briefText, nameText } from "./names.js";
import { sound } from "./sound.js";
import { bedAddress } from "./tile.js";
import { PRIORITIES, alertMarks, rank, timeWords } from "./words.js";

const HUSH_MS = 120000;
const MANY_LOSSES = 3;
const MAX_CALLS = 12;
const STOPPED_MS = 10000;
const STOP_NOTE_MS = 600000;

let hushedUntil = 0;
let wakeLock = null;
let shownAt = Date.now();
let lastStop = { from: 0, to: -Infinity };
find("#sound").onclick = find("#muted").onclick = () => sound.test();
find("#hush").onclick = () => (hushedUntil = performance.now() + HUSH_MS);
find("#stopped").onclick = () => (lastStop.to = -Infinity);
document.addEventListener("visibilitychange", keepScreenOn);
addEventListener("click", keepScreenOn); // some browsers grant it only after a touch
keepScreenOn();

async function keepScreenOn() {
  if (document.hidden || wakeLock?.released === false) return;
  wakeLock = await navigator.wakeLock?.request().catch(() => null); // refused on battery saver, for one
}

// Says where the browser may leave an alarm unheard, or has done so.
function showSoundRisks() {
  reveal(find("#muted"), !sound.isAllowed);
  write(find("#sound"), sound.isAllowed ? "Sound on" : "Sound off");

  const cause = isSecureContext ? "The browser will not keep it awake" : "Over plain HTTP, no page can keep it awake";
  const risks = [
    wakeLock?.released !== false && `This screen may sleep, and then sound no alarm. ${cause}: turn its auto-lock off.`,
    matchMedia("(pointer: coarse)").matches && "Keep this page in front, or it may fall silent.",
  ];
  write(find("#risks"), risks.filter(Boolean).join(" "));

  const now = Date.now(); // the other clock stands still while the machine sleeps
  if (now - shownAt > STOPPED_MS) lastStop = { from: shownAt, to: now };
  shownAt = now;
  if (now - lastStop.to < STOP_NOTE_MS) {
    const span = `from ${timeWords(lastStop.from)} to ${timeWords(lastStop.to)}`;
    write(find("#stopped"), `This page was stopped ${span}, and sounded no alarm. Tap to dismiss.`);
  }
  reveal(find("#stopped"), now - lastStop.to < STOP_NOTE_MS);
}

// A bed's gravest call, and any lethal condition that goes on or may do so, acknowledged or not.
function headerAlerts({ device, nameParts: bed, alerts }) {
  const gravest = alerts.find((alert) => alert.calling);
  return alerts.filter((alert) => alert === gravest || alert.isLethalNow).map((alert) => ({ ...alert, device, bed }));
}

// `outage` is null, or a headline and its cause.
export function showHeader({ tiles, liveBeds, isLost, isSignedOut, outage, notice }) {
  const listed = tiles.flatMap(headerAlerts).sort((a, b) => rank(a) - rank(b));
  const calls = listed.filter((alert) => alert.calling);
  const links = listed.filter((alert, index) => index < MAX_CALLS || alert.isLethalNow);
  const words = links.length > 1 ? briefText : nameText; // or one call would push the next out of sight
  fill(find("#calls"), links.map((alert) => ({ ...alert, bed: words(alert.bed) })), callLink);
  // A failed network loses many beds at once. Their patients' alarms must still be acknowledged one by one.
  const lost = tiles.filter((tile) => tile.alerts.some((alert) => alert.calling && alert.id === null));
  reveal(find("#losses"), lost.length >= MANY_LOSSES);
  find("#losses").onclick = () => lost.forEach((tile) => tile.acknowledgeLoss());
  write(find("#losses"), `Acknowledge ${lost.length} lost beds`);
  const census = `${liveBeds} of ${tiles.length} live`;
  write(find("#census"), calls.length ? `${census} · ${calls.length} calling` : census);
  write(find("#spoken"), calls.length ? `${nameText(calls[0].bed)}: ${calls[0].title}` : "");
  write(find("#clock"), timeWords(Date.now()));
  write(find("#notice"), notice ?? "");
  reveal(find("#notice"), notice);

  if (!outage) hushedUntil = 0;
  const isOutageCalling = Boolean(outage) && performance.now() >= hushedUntil;
  reveal(find("#outage"), outage);
  reveal(find("#hush"), isOutageCalling);
  reveal(find("#outage form"), isSignedOut);
  write(find("#outage strong"), outage?.[0] ?? "");
  write(find("#outage span"), outage?.[1] ?? "");

  // With the station gone no alarm can be acknowledged, so the outage's own button must quiet them too.
  const priorities = isLost && !isOutageCalling ? [] : calls.map((call) => call.priority);
  if (isOutageCalling) priorities.push("medium");
  sound.keep(PRIORITIES.find((priority) => priorities.includes(priority)) ?? null);
  showSoundRisks();

  const [first] = listed;
  const headline = outage ? "NOT LIVE" : first && `${alertMarks(first)} ${nameText(first.bed)} ${first.short}`;
  write(find("title"), headline ? `${headline} · Vigil` : "Vigil");
}

function callLink(alert) {
  const { device, bed, priority, short, hasEnded, calling } = alert;
  const link = make("a", "alarm", make("i", "", alertMarks(alert)), make("b", "", bed), make("span", "", short));
  if (hasEnded) link.append(make("small", "", "ended"));
  link.href = bedAddress(device);
  Object.assign(link.dataset, { priority, calling });
  return link;
}
