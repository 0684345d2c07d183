// One bed's recent samples of each lead, its beats, and a pen that moves through them at the pace of the heart.

const SIZE = 8192; // samples kept: 16 s at the highest rate
const LAG_S = 0.3; // the pen stays this far behind, so that it moves smoothly between messages
const MAX_LAG_S = 1;
const STALE_MS = 3000;
const MAX_BEATS = 100;
const [STILL_MV, STILL_S] = [0.2, 3];

export class Signal {
  #mv = [new Float32Array(SIZE)];
  #run;
  #cameAt = -Infinity;
  #movedAt = 0;
  fs = 125;
  leads = []; // their names, if there are several
  epoch = 0; // changes when what was drawn is void
  marks = 0; // counts changes to `beats`

  constructor() {
    this.clear();
  }

  clear() {
    this.start = this.end = this.pen = 0;
    this.beats = new Map(); // sample index to { label, mark }
    this.epoch++;
  }

  get isEmpty() {
    return this.start === this.end;
  }

  add({ run, first, fs, uv, leads, beats, labels }) {
    const follows = run === this.#run && fs === this.fs && uv.length === this.#mv.length && Math.abs(first - this.end) < 3 * fs;
    if (this.isEmpty || !follows) {
      this.clear();
      [this.#run, this.fs, this.leads] = [run, fs, leads];
      this.#mv = uv.map((_, lead) => this.#mv[lead] ?? new Float32Array(SIZE));
      this.start = this.end = this.pen = first;
    }
    const end = first + uv[0].length;
    if (end > this.end) this.#cameAt = performance.now();
    this.#mv.forEach((mv, lead) => {
      for (let index = this.end; index < end; index++) mv[index & (SIZE - 1)] = (uv[lead][index - first] ?? NaN) / 1000;
    });
    this.end = Math.max(this.end, end);
    this.start = Math.max(this.start, this.end - SIZE);
    for (const [at, label] of [...beats.map((at) => [at, ""]), ...labels]) {
      this.beats.set(Math.round(at * fs), { label, mark: ++this.marks });
      if (this.beats.size > MAX_BEATS) this.beats.delete(this.beats.keys().next().value);
    }
  }

  at(index, lead) {
    return index >= this.start && index < this.end ? (this.#mv[lead]?.[index & (SIZE - 1)] ?? NaN) : NaN;
  }

  // Whether the lead has lately shown nothing, whatever its quality.
  isStill(lead) {
    let [low, high] = [Infinity, -Infinity];
    for (let index = this.end - 1; index >= this.end - STILL_S * this.fs && high - low < STILL_MV; index--) {
      const mv = this.at(index, lead);
      if (mv < low) low = mv;
      if (mv > high) high = mv;
    }
    return high - low < STILL_MV;
  }

  // A trace that has stopped is wiped, never left standing.
  advance(now) {
    const elapsedS = (now - this.#movedAt) / 1000;
    this.#movedAt = now;
    if (this.isEmpty) return;
    if (now - this.#cameAt > STALE_MS) return this.clear();
    const lagS = (this.end - this.pen) / this.fs;
    if (lagS > MAX_LAG_S) this.pen = Math.max(this.pen, this.end - LAG_S * this.fs);
    else this.pen = Math.min(this.end - 1, this.pen + elapsedS * this.fs * (1 + lagS - LAG_S));
  }
}
