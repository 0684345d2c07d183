// Draws a signal as a bedside monitor does: a pen sweeps left to right, wiping the old trace just ahead of itself.
// Only the strip around the pen is repainted, which is what lets one screen carry 200 beds.

import { makeSvg } from "./dom.js";

const SPANS_MV = [1.5, 2, 3, 4.5, 7, 10, 16]; // never less: asystole must look flat
const TRACE = "#3df58b";
const MARK = "#8ea3b0";
const ODD_BEAT = "#ffffff";

export const pixelRatio = () => Math.min(devicePixelRatio, 2);

// ECG paper, at 10, 5 or 2.5 mm/mV. Its millimetre is a small square, whatever that measures on this screen.
export const PAPER = { mmPerS: 25, heightMm: 40, spansMv: [4, 8, 16] };

// Of leads that are drawn at these spans, from the top down.
export function paperWords(spansMv) {
  const [mmPerMv, ...others] = spansMv.map((spanMv) => PAPER.heightMm / spanMv);
  if (others.some((other) => other !== mmPerMv)) {
    return `${PAPER.mmPerS} mm/s. From the top: ${[mmPerMv, ...others].join(", ")} mm/mV.`;
  }
  return `${PAPER.mmPerS} mm/s, ${mmPerMv} mm/mV. Large square: ${5 / PAPER.mmPerS} s by ${5 / mmPerMv} mV.`;
}

export function paperGrid(widthMm, leads = 1) {
  const heightMm = leads * PAPER.heightMm;
  const lines = (everyMm) => {
    let path = "";
    for (let x = 0; x <= widthMm; x += everyMm) path += `M${x},0V${heightMm}`;
    for (let y = 0; y <= heightMm; y += everyMm) path += `M0,${y}H${widthMm}`;
    return path;
  };
  const squares = [makeSvg("path", { class: "small", d: lines(1) }), makeSvg("path", { class: "large", d: lines(5) })];
  return makeSvg("svg", { class: "paper", viewBox: `0 0 ${widthMm} ${heightMm}` }, ...squares);
}

export class Sweep {
  #box = null; // where on the canvas we draw, in its pixels
  #context;
  #signal;
  #lead;
  #hasMarks;
  #drawn = null; // { epoch, pen, marks }
  #isOnPaper;
  #spansMv;
  #middleMv = 0;

  constructor(signal, lead, isOnPaper) {
    [this.#signal, this.#lead, this.#isOnPaper] = [signal, lead, isOnPaper];
    this.#spansMv = isOnPaper ? PAPER.spansMv : SPANS_MV;
    this.spanMv = this.#spansMv[0];
  }

  // Takes a part of a canvas, which other leads and beds may share. Beats are marked above a bed's top lead.
  moveTo(canvas, { left, top, width, height }, hasMarks) {
    this.wipe();
    this.#hasMarks = hasMarks;
    this.ratio = pixelRatio();
    const [x, y, right, bottom] = [left, top, left + width, top + height].map((edge) => Math.round(edge * this.ratio));
    this.#box = { x, y, width: right - x, height: bottom - y };
    this.#context = canvas.getContext("2d");
    this.seconds = Math.max(3.5, Math.min(10, (2 * width) / height, width / 45));
    this.line = Math.max(1, Math.min(2.4, height / 75)) * this.ratio; // one pixel wide is far quicker to draw
    this.font = Math.max(7, Math.min(17, height / 8)) * this.ratio;
    this.top = height > 36 ? 1.1 * this.font : this.line / 2; // a low tile has no room to keep marks apart
    this.left = height > 60 ? 18 * this.ratio : 0; // room for the 1 mV bar
    this.bottom = this.#box.height - this.line / 2;
    if (!this.#isOnPaper) return;
    const mm = this.#box.height / PAPER.heightMm;
    [this.top, this.bottom, this.left] = [0, this.#box.height, 5 * mm];
    this.seconds = Math.max(1, (this.#box.width - this.left) / mm / PAPER.mmPerS);
  }

  // Gives up its part of the canvas.
  wipe() {
    const box = this.#box;
    if (box) this.#context.clearRect(box.x, box.y, box.width, box.height);
    this.#box = this.#drawn = null;
  }

  draw() {
    const signal = this.#signal;
    if (!this.#box?.height) return;
    const [pen, before] = [Math.floor(signal.pen), this.#drawn];
    this.lap = Math.round(this.seconds * signal.fs);
    this.gap = Math.round(this.lap * 0.035);
    this.step = (this.#box.width - this.left) / this.lap;
    const reach = Math.ceil(this.font / this.step); // of a beat's mark, to each side
    const isNew = !before || before.epoch !== signal.epoch || pen - before.pen > this.lap / 2;
    if (!isNew && pen === before.pen && signal.marks === before.marks) return;
    this.#drawn = { epoch: signal.epoch, pen, marks: signal.marks };

    const isNewLap = isNew || Math.floor(pen / this.lap) !== Math.floor(before.pen / this.lap);
    if (((isNewLap || this.#isOffScreen(before.pen, pen)) && this.#fit(pen)) || isNew) return this.#drawAll(pen);
    let from = before.pen - reach;
    if (signal.marks !== before.marks) {
      for (const [index, { mark }] of signal.beats) if (mark > before.marks) from = Math.min(from, index - reach);
    }
    const to = pen + this.gap + reach;
    this.#paint(Math.max(from, to - this.lap), to, pen);
  }

  #isOffScreen(from, to) {
    for (let index = from; index <= to; index++) {
      if (Math.abs(this.#signal.at(index, this.#lead) - this.#middleMv) > this.spanMv / 2) return true;
    }
    return false;
  }

  // Chooses the gain for the lap that ends at the pen. True if it changed.
  #fit(pen) {
    let [low, high] = [0, 0];
    for (let index = pen - this.lap; index < this.#signal.end; index++) {
      const mv = this.#signal.at(index, this.#lead);
      if (mv < low) low = mv;
      if (mv > high) high = mv;
    }
    const spanMv = this.#spansMv.find((span) => span >= 1.15 * (high - low)) ?? this.#spansMv.at(-1);
    const fits = high <= this.#middleMv + this.spanMv / 2 && low >= this.#middleMv - this.spanMv / 2;
    if (fits && spanMv > this.spanMv / 1.6) return false;
    [this.spanMv, this.#middleMv] = [spanMv, (high + low) / 2];
    return true;
  }

  #y(mv) {
    const share = Math.max(0, Math.min(1, 0.5 - (mv - this.#middleMv) / this.spanMv));
    return this.top + share * (this.bottom - this.top);
  }

  #drawAll(pen) {
    const context = this.#context;
    const { x, y, width, height } = this.#box;
    context.clearRect(x, y, width, height);
    if (this.#signal.isEmpty) return;
    if (this.left) {
      const [top, bottom] = [this.#y(this.#middleMv + 0.5), this.#y(this.#middleMv - 0.5)];
      context.fillStyle = MARK;
      context.fillRect(x + 10 * this.ratio, y + top, 1.5 * this.ratio, bottom - top);
      for (const end of [top, bottom]) context.fillRect(x + 8 * this.ratio, y + end, 5.5 * this.ratio, this.ratio);
    }
    this.#paint(pen + 1 - this.lap, pen + 1, pen);
  }

  // Repaints the columns where samples `from` to `to` belong, in up to two runs as the sweep wraps.
  #paint(from, to, pen) {
    const context = this.#context;
    for (let origin = Math.floor(from / this.lap) * this.lap; origin < to; origin += this.lap) {
      const [first, last] = [Math.max(from - origin, 0), Math.min(to - origin, this.lap)];
      const [left, right] = [Math.floor(this.left + first * this.step), Math.ceil(this.left + last * this.step)];
      context.save();
      context.translate(this.#box.x, this.#box.y);
      context.beginPath();
      context.rect(left, 0, right - left, this.#box.height);
      context.clip();
      context.clearRect(left, 0, right - left, this.#box.height);
      for (const lapStart of [origin - this.lap, origin]) this.#ink(lapStart, first, last, pen);
      context.restore();
    }
  }

  #ink(origin, first, last, pen) {
    const [context, signal] = [this.#context, this.#signal];
    const [oldest, margin] = [pen + this.gap - this.lap, Math.ceil(this.font / this.step)];
    const [from, to] = [Math.max(origin + first - margin, oldest), Math.min(origin + last + margin, pen)];
    if (from > to) return;
    const x = (index) => this.left + (index - origin) * this.step;
    context.beginPath();
    for (let index = from, isDown = false; index <= to; index++) {
      const mv = signal.at(index, this.#lead);
      if (isDown && !Number.isNaN(mv)) context.lineTo(x(index), this.#y(mv));
      else if ((isDown = !Number.isNaN(mv))) context.moveTo(x(index), this.#y(mv));
    }
    Object.assign(context, { strokeStyle: TRACE, lineWidth: this.line, lineJoin: "round" });
    context.stroke();

    for (const [index, { label }] of this.#hasMarks ? signal.beats : []) {
      if (index < Math.max(from, origin) || index > Math.min(to, origin + this.lap - 1)) continue;
      if (label) {
        Object.assign(context, { fillStyle: ODD_BEAT, font: `bold ${this.font}px sans-serif`, textAlign: "center" });
        const inside = Math.max(this.left + this.font / 2, Math.min(x(index), this.#box.width - this.font / 2));
        context.fillText(label, inside, 0.95 * this.font);
      } else {
        context.fillStyle = MARK;
        context.fillRect(x(index) - this.line / 2, 0.35 * this.font, this.line, 0.45 * this.font);
      }
    }
  }
}
