// Why the monitor says what it does, in a bed's own view.

import { fill, find, make, reveal, write } from "./dom.js";
import { adviceWords, className, measureWords, momentWords } from "./words.js";

const TASKS = new Map([
  ["window", "1.2 s window"],
  ["span", "Longer view"],
  ["beat", "Last unusual beat"],
  ["rhythm", "Rhythm"],
]);
const NUMBERED_FEATURE = /\bf\d+\b/; // a rule over these tells a reader nothing
// Brightness rises steadily along these, so the image reads without colour too.
const SHADES = [[5, 8, 11], [46, 22, 96], [140, 41, 120], [226, 84, 74], [252, 170, 60], [255, 250, 200]];

export function showReasons({ advice, findings, image }) {
  showAdvice(advice);
  showImage(image);
  const place = (finding) => [...TASKS.keys(), finding.task].indexOf(finding.task);
  const sorted = findings.toSorted((a, b) => place(a) - place(b));
  fill(find("#findings"), sorted, findingCard);
}

function showImage(image) {
  find("#picture").classList.toggle("blank", !image);
  const canvas = find("#pwv");
  [canvas.width, canvas.height] = [image?.columns ?? 1, image?.rows ?? 1];
  find("#window path").setAttribute("d", image ? windowPath(image.uv) : "");
  write(find("#window-lead"), image?.lead ?? "ECG");
  if (!image) return;
  const [levels, picture] = [atob(image.pixels), new ImageData(image.columns, image.rows)];
  for (let index = 0; index < levels.length; index++) {
    const row = image.rows - 1 - Math.floor(index / image.columns); // low frequencies at the bottom
    picture.data.set(shade(levels.charCodeAt(index)), 4 * (row * image.columns + (index % image.columns)));
  }
  canvas.getContext("2d").putImageData(picture, 0, 0);
}

function shade(level) {
  const position = (level / 256) * (SHADES.length - 1);
  const [low, high] = SHADES.slice(Math.floor(position));
  return [...low.map((value, channel) => value + (high[channel] - value) * (position % 1)), 255];
}

function windowPath(uv) {
  const [low, high] = [Math.min(...uv), Math.max(...uv)];
  const y = (value) => 0.5 - (value - (low + high) / 2) / Math.max(1.1 * (high - low), 1000);
  return `M${uv.map((value, index) => `${(index + 0.5) / uv.length},${y(value)}`).join(" ")}`;
}

// Its figures stand still until the advice changes, so it says when they are from.
function showAdvice(given) {
  const { advice, text, reason, rule, evidence = {} } = given ?? {};
  const [verdict, time] = [find("#verdict"), momentWords(given)];
  const when = time ? `at ${time}, when the advice was given` : "when the advice was given";
  verdict.dataset.verdict = advice ?? "none";
  write(find("h2", verdict), advice ? adviceWords(advice) : "No advice");
  write(find("#sentence"), text || reason || "");
  write(find(".given", verdict), given ? `As measured ${when}. Not live.` : "");
  reveal(find("details", verdict), rule || Object.keys(evidence).length);
  write(find(".rule", verdict), rule ?? "");
  fill(find("dl", verdict), Object.entries(evidence), (entry) => {
    const [name, value] = measureWords(...entry);
    return make("div", "", make("dt", "", name), make("dd", "", value));
  });
}

function findingCard({ model, task, label, scores, rule, rule_text: words }) {
  const bars = scores.map(([name, score]) => {
    const bar = make("span", "bar", make("span"));
    bar.firstChild.style.width = `${100 * score}%`;
    const kind = name === label ? "membership chosen" : "membership";
    return make("div", kind, make("span", "", className(name)), bar, make("span", "", score.toFixed(2)));
  });
  const title = make("h3", "", `${TASKS.get(task) ?? task}: ${className(label)} `, make("small", "", `model ${model}`));
  const card = make("div", "finding", title, ...bars);
  if (words && !NUMBERED_FEATURE.test(words)) card.append(make("p", "rule", make("b", "", `Rule ${rule} `), words));
  return card;
}
