// What can be set for the bed that is open, and what is set on its device.

import { LETHAL } from "./constants.js";
import { fill, find, make, reveal, write } from "./dom.js";
import { nameText, plainName } from "./names.js";
import { confirmFirst, withdrawQuestion } from "./taps.js";
import { limitWords } from "./words.js";

const [form, input] = [find("#naming"), find("#naming input")];

export class Controls {
  #bed = null;

  // `states` gives the states of all beds.
  constructor(send, states) {
    const ask = (request) => send({ device: this.#bed.device, ...request });
    find("#label").onclick = () => {
      input.value = this.#bed.label;
      input.setCustomValidity("");
      reveal(form, true);
      input.focus();
    };
    input.oninput = () => {
      const names = states().flatMap(({ device, label }) => (device === this.#bed.device ? [] : [device, label]));
      const isTaken = names.some((name) => name && plainName(name) === plainName(input.value));
      input.setCustomValidity(isTaken ? "Another bed is already called that." : "");
    };
    form.onreset = () => reveal(form, false);
    form.onsubmit = (event) => {
      event.preventDefault();
      ask({ label: input.value });
      form.reset();
    };
    find("#standby").onclick = () => ask({ standby: !this.#bed.standby });
    find("#remove").onclick = () => ask({ remove: true });
    find("#patient").onclick = () => {
      const question = `A new patient in ${nameText(this.#bed.name)}?`;
      const detail = "The history and the trend begin empty, and the monitor learns anew. Its log keeps the last patient's.";
      const field = "The patient's label, if you want one";
      confirmFirst({ question, detail, field, verb: "Start new patient" }, (patient) => ask({ patient }));
    };
  }

  // A question about one bed must not be answered for another.
  close() {
    form.reset();
    withdrawQuestion();
  }

  show(bed, isBedside) {
    this.#bed = bed;
    for (const id of ["#label", "#standby", "#naming button"]) find(id).disabled = bed.contact === "no_server";
    write(find("#standby"), bed.standby ? "End standby" : "Standby");
    const calling = bed.alarms.filter((alarm) => !alarm.acknowledged);
    reveal(find("#remove"), !isBedside && ["offline", "silent"].includes(bed.contact));
    find("#remove").disabled = calling.length > 0;
    write(find("#remove"), calling.length ? "Acknowledge to remove" : "Remove bed");
    // Lethal alarms stay on show for the next patient. Any other would go unheard.
    const wouldDrop = bed.alarms.some((alarm) => (!alarm.acknowledged || alarm.pending) && !LETHAL.includes(alarm.name));
    reveal(find("#patient"), bed.contact === "live");
    find("#patient").disabled = wouldDrop;
    write(find("#patient"), wouldDrop ? "Acknowledge for a new patient" : "New patient");
    const notes = [bed.label && `Device ${bed.device}`, bed.patient && `Patient ${bed.patient}`];
    write(find("#device"), notes.filter(Boolean).join(" · "));
  }
}

export function showSettings({ limits, gain }) {
  const rows = [...limitWords(limits), ...(gain ? [["Gain", gain]] : [])];
  fill(find("#limits"), rows, ([name, words]) => make("div", "", make("dt", "", name), make("dd", "", words)));
}
