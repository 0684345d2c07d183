// The open bed's intervals and ST level.

import { fill, find, make } from "./dom.js";

const TITLES = { pr_ms: "PR", qrs_ms: "QRS", qt_ms: "QT", qtc_ms: "QTc", st_mv: "ST" };

export function showIntervals(intervals) {
  const items = Object.entries(TITLES).map(([name, title]) => [title, words(name, intervals?.[name] ?? null)]);
  fill(find("#intervals"), items, ([title, text]) => make("span", "", make("small", "", title), " ", make("b", "", text)));
}

function words(name, value) {
  if (value === null) return "--";
  return name === "st_mv" ? `${value > 0 ? "+" : ""}${value.toFixed(2)} mV` : `${Math.round(value)} ms`;
}
