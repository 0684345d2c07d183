// A tap changes what is under the finger, so the second of a double tap would work something else, or undo the first.

import { find, write } from "./dom.js";

const DOUBLE_MS = 600;
const DOUBLE_PX = 40;

let last = { timeStamp: -Infinity };

export function ignoreDoubleTaps() {
  addEventListener("click", ignoreIfSecond, { capture: true });
}

function ignoreIfSecond(event) {
  if (!event.detail || event.target.closest("input")) return; // from a key or a script, or to select text
  const isNear = Math.hypot(event.clientX - last.clientX, event.clientY - last.clientY) < DOUBLE_PX;
  if (isNear && event.timeStamp - last.timeStamp < DOUBLE_MS) {
    event.preventDefault();
    event.stopImmediatePropagation();
  } else last = event;
}

// Asks before what cannot be undone. The browser's own confirm() would stop the alarms while it waits.
export function confirmFirst({ question, detail, verb, field }, act) {
  const [dialog, input] = [find("#question"), find("#question input")];
  write(find("h2", dialog), question);
  write(find("p", dialog), detail);
  write(find("label span", dialog), field ?? "");
  write(find("[type=submit]", dialog), verb);
  [find("label", dialog).hidden, input.value] = [!field, ""];
  find("form", dialog).onsubmit = () => act(input.value);
  find("form", dialog).onreset = withdrawQuestion;
  dialog.show(); // not modal: alarms can still be acknowledged
}

export const withdrawQuestion = () => find("#question").close();
