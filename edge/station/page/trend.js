// A bed's heart rate, over the last ten minutes and the last day.

import { find } from "./dom.js";

const TOP_BPM = 240;
const JOINED_S = 3;
const y = (bpm) => -Math.min(bpm, TOP_BPM);

export function showTrend({ recent, day }) {
  const steps = recent.map(([atS, bpm], index) => {
    return `${atS - recent[index - 1]?.[0] <= JOINED_S ? "L" : "M"}${atS},${y(bpm)}h0`;
  });
  find("#trend path").setAttribute("d", steps.join(""));
  find("#day path").setAttribute("d", day.map(([atS, low, high]) => `M${atS / 60},${y(low)}V${y(high)}`).join(""));
}
