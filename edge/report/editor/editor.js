// Relabels beats by group or one by one, and saves them as the CSV that --labels reads.
"use strict";

const editor = document.getElementById("editor");
const part = (name, within = editor) => within.querySelector(`.${name}`);
const data = JSON.parse(editor.dataset.beats);
const REMOVED = "X", UNLABELLED = "?";
const STRIP_S = 7.5, NEAR_S = 0.15, OVERLAID = 25, PX_PER_MM = 8, LANE_MM = 30, LABELS_MM = 8;
const BEAT_WINDOW_S = [-0.25, 0.45];

let ms = 0;
const beats = data.intervalsMs.map((step, i) => ({ s: (ms += step) / 1000, label: data.labels[i], group: null }));
const groups = []; // one shape under one label, as the page was made
const changes = []; // each is a list of beats, with the labels that they had
let leads = [], mmPerMv, lastSaved, current = beats[0], centreS = current?.s ?? 0;

async function unpack(element) {
  const text = atob(element.dataset.trace), packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer()), levels = new Int16Array(bytes.length / 2);
  for (let i = 0; i < levels.length; i++) levels[i] = (levels[i - 1] ?? 0) + bytes[i] + 256 * bytes[levels.length + i];
  return { name: element.dataset.name, levels };
}

function makeGroups() {
  const byKey = new Map();
  beats.forEach((beat, i) => {
    const shape = data.shapes[i], key = shape + beat.label;
    if (!byKey.has(key)) byKey.set(key, { shape, beats: [] });
    (beat.group = byKey.get(key)).beats.push(beat);
  });
  groups.push(...[...byKey.values()].sort((a, b) => a.shape - b.shape || b.beats.length - a.beats.length));
  for (const group of groups) {
    const card = (group.card = part("card-template").content.firstElementChild.cloneNode(true));
    part("shape", card).textContent = group.shape === data.otherShape ? "Other shapes" : `Shape ${group.shape + 1}`;
    part("look", card).onclick = () => select(group.beats[0]);
    onLabel(card, (label) => relabel(group.beats, label));
    part("cards").append(card);
    drawOverlay(group);
  }
}

function onLabel(within, act) {
  for (const button of within.querySelectorAll(".labels button")) button.onclick = () => act(button.value);
}

function relabel(some, label) {
  const changed = some.filter((beat) => beat.label !== label);
  if (changed.length) changes.push(changed.map((beat) => [beat, beat.label]));
  for (const beat of changed) beat.label = label;
  show();
}

function undo() {
  for (const [beat, label] of changes.pop() ?? []) beat.label = label;
  show();
}

function select(beat) {
  [current, centreS] = [beat, beat.s];
  show();
}

function step(by, among = current?.group?.beats ?? beats) {
  if (among.length) select(among.at((among.indexOf(current) + by) % among.length));
}

function pan(byS) {
  centreS = Math.min(Math.max(centreS + byS, 0), leads[0].levels.length / data.rateHz);
  show();
}

// A click away from any beat marks the largest wave there. It is no beat until it is given a label.
function pick(event) {
  const box = event.target.getBoundingClientRect();
  const s = centreS + ((event.clientX - box.left) / box.width - 0.5) * STRIP_S;
  const near = beats.filter((beat) => Math.abs(beat.s - s) < NEAR_S);
  current = near.sort((a, b) => Math.abs(a.s - s) - Math.abs(b.s - s))[0];
  if (!current && s >= 0 && s < leads[0].levels.length / data.rateHz) {
    const total = (i) => leads.reduce((sum, { levels }) => sum + size(levels[i]), 0);
    const around = Array.from({ length: 15 }, (_, k) => Math.round(s * data.rateHz) + k - 7).filter((i) => i >= 0);
    current = { s: around.sort((a, b) => total(b) - total(a))[0] / data.rateHz, label: REMOVED, group: null };
    beats.push(current);
    beats.sort((a, b) => a.s - b.s);
  }
  show();
}

const isKnown = (level) => level !== undefined && level !== data.absent;
const size = (level) => (isKnown(level) ? Math.abs(level) : 0);

function drawTrace(pen, levels, fromS, toS, width, zeroY, pxPerMv) {
  let isDown = false;
  pen.beginPath();
  for (let i = Math.floor(fromS * data.rateHz); i <= toS * data.rateHz + 1; i++) {
    const x = ((i / data.rateHz - fromS) / (toS - fromS)) * width, y = zeroY - levels[i] * data.stepMv * pxPerMv;
    if (isKnown(levels[i])) pen[isDown ? "lineTo" : "moveTo"](x, y);
    isDown = isKnown(levels[i]);
  }
  pen.stroke();
}

// One scale for the strip and every card, so that sizes can be compared.
function fittingScale() {
  const peaks = beats.map(({ s }) => Math.max(...leads.map(({ levels }) => size(levels[Math.round(s * data.rateHz)]))));
  const largeMv = data.stepMv * peaks.sort((a, b) => a - b)[Math.floor(0.9 * peaks.length)];
  return [20, 10, 5].find((mm) => !(mm * largeMv > 0.6 * LANE_MM)) ?? 2.5;
}

function drawOverlay(group) {
  const canvas = group.card.querySelector("canvas"), pen = canvas.getContext("2d"), width = canvas.width / leads.length;
  const shown = group.beats.filter((_, i) => i % Math.ceil(group.beats.length / OVERLAID) === 0);
  pen.strokeStyle = `rgba(17, 17, 17, ${Math.max(0.25, 1 / shown.length)})`;
  pen.lineWidth = 2;
  for (const { levels } of leads) {
    for (const beat of shown) {
      drawTrace(pen, levels, ...BEAT_WINDOW_S.map((s) => beat.s + s), width - 6, canvas.height / 2, 4 * mmPerMv);
    }
    pen.translate(width, 0);
  }
}

function drawStrip() {
  const canvas = part("strip"), fromS = centreS - STRIP_S / 2;
  [canvas.width, canvas.height] = [STRIP_S * 25 * PX_PER_MM, (LABELS_MM + LANE_MM * leads.length) * PX_PER_MM];
  const pen = canvas.getContext("2d"), xOf = (s) => ((s - fromS) / STRIP_S) * canvas.width;
  pen.fillStyle = "#f0bcbc";
  for (let x = 0; x < canvas.width; x += 5 * PX_PER_MM) pen.fillRect(x, 0, 1, canvas.height);
  for (let y = 0; y < canvas.height; y += 5 * PX_PER_MM) pen.fillRect(0, y, canvas.width, 1);
  pen.fillStyle = "#1d4f9130";
  if (current) pen.fillRect(xOf(current.s - 0.1), 0, xOf(fromS + 0.2), canvas.height);
  Object.assign(pen, { font: "bold 26px sans-serif", fillStyle: "#5b6573", lineWidth: 2, lineJoin: "round" });
  leads.forEach(({ name, levels }, lane) => {
    const zeroY = (LABELS_MM + LANE_MM * (lane + 0.5)) * PX_PER_MM;
    drawTrace(pen, levels, fromS, fromS + STRIP_S, canvas.width, zeroY, mmPerMv * PX_PER_MM);
    pen.fillText(`${name}, ${mmPerMv} mm/mV`, 8, zeroY + 0.45 * LANE_MM * PX_PER_MM);
  });
  pen.textAlign = "center";
  for (const beat of beats.filter(({ s }) => s > fromS && s < fromS + STRIP_S)) {
    pen.fillStyle = "NX".includes(beat.label) ? "#5b6573" : "#8a1fa8";
    pen.fillText(beat.label === REMOVED ? "×" : beat.label, xOf(beat.s), 30);
  }
}

function showLabels(within, some) {
  const counts = new Map();
  for (const { label } of some) counts.set(label, (counts.get(label) ?? 0) + 1);
  for (const button of within.querySelectorAll(".labels button")) {
    button.setAttribute("aria-pressed", counts.size === 1 && counts.has(button.value));
    button.disabled = !some.length;
  }
  const words = { [REMOVED]: "removed", [UNLABELLED]: "unlabelled" };
  return [...counts].map(([label, count]) => `${count.toLocaleString("en")} ${words[label] ?? label}`).join(", ");
}

function show() {
  for (const group of groups) {
    part("count", group.card).textContent = showLabels(group.card, group.beats);
    group.card.classList.toggle("chosen", group === current?.group);
  }
  showLabels(part("viewer"), current ? [current] : []);
  const s = current?.s ?? centreS, own = current?.group?.beats;
  const time = `${Math.floor(s / 3600)}:${new Date(Math.round(1000 * s)).toISOString().slice(14, 21)}`;
  part("where").textContent = own ? `${time}, beat ${own.indexOf(current) + 1} of ${own.length} in its group` : time;
  part("undo").disabled = !changes.length;
  part("state").textContent = isSaved() ? "" : "Not saved";
  drawStrip();
}

const isSaved = () => changes.at(-1) === lastSaved;

function csv() {
  const row = ({ s, label }) => `${s.toFixed(3)},${Math.round(s * data.fs)},${label.replace(UNLABELLED, "")}\r\n`;
  return "time_s,sample,aami\r\n" + beats.filter(({ label }) => label !== REMOVED).map(row).join("");
}

function save() {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([csv()], { type: "text/csv" }));
  link.download = editor.dataset.file;
  link.click();
  lastSaved = changes.at(-1);
  show();
}

function onKey(event) {
  const key = { Delete: REMOVED, Backspace: REMOVED }[event.key] ?? event.key.toUpperCase();
  const by = { ARROWLEFT: -1, ARROWRIGHT: 1 }[key];
  if (event.ctrlKey || event.metaKey || event.altKey) {
    if (key !== "Z") return;
    undo();
  } else if (by) step(by);
  else if (current && [..."NSVFQX"].includes(key)) relabel([current], key);
  else return;
  event.preventDefault();
}

async function begin() {
  leads = await Promise.all([...editor.querySelectorAll("[data-trace]")].map(unpack));
  mmPerMv = fittingScale();
  makeGroups();
  onLabel(part("viewer"), (label) => relabel([current], label));
  part("previous").onclick = () => step(-1);
  part("next").onclick = () => step(1);
  part("earlier").onclick = () => pan(-5);
  part("later").onclick = () => pan(5);
  part("strip").onclick = pick;
  part("undo").onclick = undo;
  part("save").onclick = save;
  editor.onkeydown = onKey;
  addEventListener("beforeunload", (event) => !isSaved() && event.preventDefault());
  part("tools").hidden = false;
  show();
}

const fail = (error) => editor.append(`This browser cannot show the beats (${error}): use a newer one.`);
editor.addEventListener("toggle", () => begin().catch(fail), { once: true });
