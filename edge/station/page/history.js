// A bed's past alarms, and the strip of the one that is open.

import { fill, find, make, makeSvg, reveal, write } from "./dom.js";
import { PAPER, paperGrid, paperWords } from "./sweep.js";
import { MARKS, momentWords, unseenWords } from "./words.js";

const ROW_S = [18, 9, 6, 3]; // the longest that leaves a millimetre this many pixels
const LEAST_PX_PER_MM = 3.6;
const LEAST_FOR_LEADS = 2.4; // several make a row taller, and should be seen together

export class History {
  #send;
  #openId = null;
  #strip = null;

  constructor(send) {
    this.#send = send;
    find("#strip button").onclick = () => this.close();
    addEventListener("resize", () => this.#draw());
  }

  show(alarms) {
    fill(find("#history"), alarms, (alarm) => Object.assign(historyRow(alarm), { onclick: () => this.#open(alarm) }));
  }

  showStrip(strip) {
    if (strip.id !== this.#openId) return;
    this.#strip = strip;
    this.#draw();
  }

  // A new connection does not know what is open.
  ask() {
    this.#send({ strip: this.#openId });
  }

  close() {
    this.#open(null);
  }

  #open(alarm) {
    [this.#openId, this.#strip] = [alarm?.id ?? null, null];
    this.ask();
    reveal(find("#strip"), alarm);
    reveal(find("#panels"), !alarm);
    this.#draw();
    if (!alarm) return;
    write(find("#strip h2 span"), `Not live: ${alarm.title}, raised ${momentWords(alarm.raised_at) ?? "earlier"}`);
    find("#strip button").focus();
  }

  #draw() {
    const [paper, strip] = [find("#paper"), this.#strip];
    paper.replaceChildren();
    write(find("#strip h2 small"), "");
    if (!strip) return;
    const scales = strip.uv.map(scaleOf);
    const leastPx = strip.uv.length > 1 ? LEAST_FOR_LEADS : LEAST_PX_PER_MM;
    const rowS = ROW_S.find((s) => paper.clientWidth >= s * PAPER.mmPerS * leastPx) ?? ROW_S.at(-1);
    for (let fromS = 0; fromS * strip.fs < strip.uv[0].length; fromS += rowS) paper.append(stripRow(strip, fromS, rowS, scales));
    write(find("#strip h2 small"), `${paperWords(scales.map(({ spanMv }) => spanMv))} Blank where there was no signal.`);
  }
}

function scaleOf(leadUv, lead) {
  const seen = leadUv.filter((uv) => uv !== null).map((uv) => uv / 1000);
  const [low, high] = [Math.min(0, ...seen), Math.max(0, ...seen)];
  const spanMv = PAPER.spansMv.find((span) => span >= high - low) ?? PAPER.spansMv.at(-1);
  const share = (uv) => Math.max(0, Math.min(1, 0.5 - (uv / 1000 - (low + high) / 2) / spanMv));
  return { spanMv, y: (uv) => PAPER.heightMm * (lead + share(uv)) };
}

function stripRow({ fs, uv, leads, labels, alarm_s: alarmS }, fromS, rowS, scales) {
  const x = (atS) => (atS - fromS) * PAPER.mmPerS;
  const traces = uv.map((own, lead) => {
    let path = "";
    for (let index = Math.ceil(fromS * fs), pen = "M"; index <= (fromS + rowS) * fs && index < own.length; index++) {
      if (own[index] !== null) path += `${pen}${x(index / fs).toFixed(2)},${scales[lead].y(own[index]).toFixed(2)}`;
      pen = own[index] === null ? "M" : "L";
    }
    return makeSvg("path", { class: "trace", d: path });
  });
  const [row, heightMm] = [paperGrid(x(fromS + rowS), uv.length), uv.length * PAPER.heightMm];
  row.append(
    ...traces,
    ...leads.map((name, lead) => makeSvg("text", { class: "lead", x: 1, y: lead * PAPER.heightMm + 8 }, name)),
    makeSvg("path", { class: "onset", d: `M${x(alarmS)},0V${heightMm}` }),
    makeSvg("text", { class: "onset", x: x(alarmS) + 1, y: heightMm - 1.5 }, "Alarm"),
    ...labels.map(([index, label]) => makeSvg("text", { x: x(index / fs) - 1, y: 4 }, label)),
  );
  return row;
}

function historyRow(alarm) {
  const unseen = unseenWords(alarm.ended);
  const ended = unseen ? `outcome unknown: ${unseen}` : (momentWords(alarm.ended_at) ?? "yes");
  const row = make(
    "tr",
    "",
    make("td", "", momentWords(alarm.raised_at) ?? "earlier"),
    make("td", "", make("button", "", make("i", "", MARKS[alarm.priority]), alarm.title)),
    make("td", "", alarm.ended ? ended : "no"),
    make("td", "", momentWords(alarm.acknowledged_at) ?? (alarm.acknowledged ? "yes" : "no")),
  );
  row.dataset.priority = alarm.priority;
  return row;
}
