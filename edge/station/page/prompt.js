// The training AED's prompt for the bed that is open: large, spoken, and with its metronome and shock button.

import { EXPECTS_COMPRESSIONS, HEADLINES } from "./constants.js";
import { find, reveal, write } from "./dom.js";
import { sound } from "./sound.js";

let said = null;

export const promptHeadline = ({ step, coaching }) => HEADLINES[[coaching, step].find(isKnown)] ?? step;
const isKnown = (name) => Object.hasOwn(HEADLINES, name);

// On the AED's screen, compressions that it asked for are no alarm.
export function underPrompt(bed) {
  if (!EXPECTS_COMPRESSIONS.includes(bed.prompt?.step)) return bed;
  return { ...bed, alarms: bed.alarms.filter((alarm) => alarm.name !== "compressions") };
}

export function offerShock(press) {
  const button = find("#shock");
  button.onclick = press;
  addEventListener("keydown", ({ key, repeat, ctrlKey, metaKey, altKey, target }) => {
    const isMeant = !(repeat || ctrlKey || metaKey || altKey || target.closest("input"));
    if (key?.toLowerCase() === "s" && isMeant && !button.hidden) press();
  });
}

// Call often, with the state of the open bed if there is one.
export function showPrompt(bed) {
  const prompt = bed?.prompt;
  const pace = prompt?.metronome_per_min ?? null;
  reveal(find("#prompt"), prompt);
  reveal(find("#pace"), pace);
  reveal(find("#shock"), prompt?.step === "shock_advised");
  sound.keepPace(pace);
  say(sound.isAllowed && prompt ? prompt.text : null);
  if (!prompt) return;
  Object.assign(find("#prompt").dataset, { step: prompt.step, coaching: Boolean(prompt.coaching) });
  write(find("#prompt strong"), promptHeadline(prompt));
  write(find("#prompt p"), prompt.text);
  write(find("#pace b"), String(bed.compressions_per_min ?? "--"));
  write(find("#pace span"), `a minute. Aim for ${pace}`);
}

// A prompt that is withdrawn stops in mid-word.
function say(text) {
  if (text === said || !globalThis.speechSynthesis) return;
  said = text;
  speechSynthesis.cancel();
  if (text) speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(text), { lang: "en" }));
}
