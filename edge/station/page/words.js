// What a bed's state means: how grave it is, and what to call it.

import { LETHAL, PRIORITY_OF, TECHNICAL } from "./constants.js";

export const PRIORITIES = ["high", "medium", "low"];
export const MARKS = { high: "!!!", medium: "!!", low: "!" };

const lookup = (table) => (name) => (Object.hasOwn(table, name) ? table[name] : String(name).replaceAll("_", " "));

export const adviceWords = lookup({ shock: "Shock advised", no_shock: "No shock", unknown: "Advice unknown" });
export const className = lookup({ vt: "VT", vf: "VF", af: "AF" });
export const coverWords = lookup({
  starting: "Starting: not watching yet",
  waiting: "Waiting for data",
  silent: "No data",
  offline: "Offline",
  twins: "Two monitors, one id",
  no_broker: "Not live",
  no_server: "Not live",
});
export const qualityWords = lookup({ poor: "Poor signal", lead_off: "Lead off", no_data: "No signal" });
const leadQualityWords = lookup({ lead_off: "off", no_data: "no signal" });
export const leadWords = ({ name, quality }) => (quality ? `${name}: ${leadQualityWords(quality)}` : name);
export const rhythmWords = lookup({
  regular: "Regular rhythm",
  irregular: "Irregular rhythm",
  vf: "Ventricular fibrillation",
  vt: "Ventricular tachycardia",
  af: "Atrial fibrillation",
  bigeminy: "Ventricular bigeminy",
  trigeminy: "Ventricular trigeminy",
});
export const shortTitle = lookup({ vf: "VF", vt: "VT", af: "AF", bradycardia: "Brady", tachycardia: "Tachy" });
const LOSSES = { silent: "Silent for 5 s", offline: "Bed offline", twins: "Id used twice" };
const causeWords = lookup({ unlisted: "the monitor no longer has it" });
const UNITS = { mv_per_s: "mV/s", per_min: "a minute", per_s: "a second", mv: "mV", bpm: "bpm", ms: "ms", s: "s", hz: "Hz" };
const ACRONYMS = /\b(vf|vt|af|pwv|qrs|pvc)\b/g;

// Why nobody saw an alarm's condition end, or null.
export const unseenWords = (ended) => (ended && ended !== "seen" ? causeWords(ended) : null);
export const alertMarks = ({ priority, acknowledged }) => (acknowledged ? "✓" : "") + MARKS[priority];

// Names carry their units: `swing_mv` and 0.8 give ["swing", "0.8 mV"].
export function measureWords(name, value) {
  const unit = Object.keys(UNITS).find((unit) => name.endsWith(`_${unit}`));
  const words = (unit ? name.slice(0, -unit.length - 1) : name).replaceAll("_", " ");
  const number = value === null ? "unknown" : String(Number(value.toFixed(Math.abs(value) < 10 ? 2 : 0)));
  return [words.replace(ACRONYMS, (word) => word.toUpperCase()), unit && value !== null ? `${number} ${UNITS[unit]}` : number];
}

// One row for each alarm: `vt_bpm` and `vt_beats` give ["VT", "100 bpm for 5 beats"].
export function limitWords(limits) {
  const rates = Object.entries(limits).filter(([name]) => !name.endsWith("_beats"));
  return rates.map(([name, value]) => {
    const [[alarm, words], beats] = [measureWords(name, value), limits[name.replace(/_bpm$|$/, "_beats")]];
    return [alarm, beats ? `${words} for ${beats} beats` : words];
  });
}

// The device's alarms and the station's own about the device, most pressing first.
export function alertsOf(bed) {
  const unresolved = bed.standby === "on" ? null : bed.outcome_unknown;
  const alerts = bed.alarms.map((alarm) => alertOf(alarm, unresolved));
  if (unresolved && !alerts.some((alert) => alert.isUnresolved)) {
    // The alarm has left the device's list. It stays as prominent as it was, until the signal is back.
    const [name, acknowledged] = [unresolved, LETHAL.includes(unresolved)];
    const priority = Object.hasOwn(PRIORITY_OF, name) ? PRIORITY_OF[name] : "high";
    const alarm = { id: "unresolved", name, priority, title: rhythmWords(name), ended: "signal_lost", acknowledged };
    alerts.push({ ...alertOf(alarm, unresolved), calling: false });
  }
  if (Object.hasOwn(LOSSES, bed.contact) && bed.standby !== "on") {
    const [title, short] = bed.is_starting ? ["Not watching yet", "Starting"] : [LOSSES[bed.contact], coverWords(bed.contact)];
    const acknowledged = bed.loss_acknowledged;
    alerts.push({ id: null, priority: "medium", title, short, acknowledged, calling: !acknowledged });
  }
  return alerts.sort((a, b) => rank(a) - rank(b));
}

// An alarm with an unknown outcome ranks as one that goes on, since it may.
function alertOf({ id, name, priority, title, ended, acknowledged, pending }, unresolved) {
  const [unseen, hasEnded] = [unseenWords(ended), ended === "seen"];
  const outcome = unseen ? ": outcome unknown" : "";
  return {
    ...{ id, name, priority, acknowledged, pending, hasEnded },
    title: title + outcome,
    short: shortTitle(name) + outcome,
    note: hasEnded ? "ended" : unseen,
    isUnknown: Boolean(unseen),
    isUnresolved: name === unresolved && ended === "signal_lost",
    isLethalNow: LETHAL.includes(name) && !hasEnded,
    calling: !acknowledged,
  };
}

export const SETTLED = 50;

// Lower is more pressing; from SETTLED up, nothing is asked of anyone.
export function rank(alert) {
  if (!alert) return SETTLED + 1;
  if (!alert.calling && (alert.id === null || alert.hasEnded)) return SETTLED;
  const isTechnical = alert.id === null || TECHNICAL.includes(alert.name);
  return 8 * PRIORITIES.indexOf(alert.priority) + 4 * Boolean(alert.hasEnded) + 2 * !alert.calling + isTechnical;
}

const TIME = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const DAY = new Intl.DateTimeFormat(undefined, { month: "short", day: "numeric" });

export function timeWords(moment) {
  const date = new Date(moment ?? NaN);
  if (Number.isNaN(date.getTime())) return null;
  return (date.toDateString() === new Date().toDateString() ? "" : `${DAY.format(date)} `) + TIME.format(date);
}

// Of anything with a `time`, by the device's clock unless it happened `here`.
export function momentWords(moment) {
  const words = timeWords(moment?.time);
  return words && words + (moment.here ? " (at this station)" : moment.time_uncertain ? " (clock not set)" : "");
}
