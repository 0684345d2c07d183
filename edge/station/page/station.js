// Ties the page together: frames from the station go to tiles, the bed's view and the header.

import { find, reveal, write } from "./dom.js";
import { showHeader } from "./header.js";
import { Layout } from "./layout.js";
import { Link } from "./link.js";
import { showReasons } from "./reasons.js";
import { Signal } from "./signal.js";
import { Tile } from "./tile.js";

const TICK_MS = 250;
const FROZEN_MS = 5000;
const DRAWS_PER_S = 700; // shared among the beds: a few sweep at the screen's own rate, 200 in small steps
const NO_REASONS = { findings: [], image: null, trend: [], history: [] };
const NOT_LIVE = { contact: "no_server", heart_rate: null, quality: null, rhythm: null, advice: null, reason: null };

const beds = new Map(); // device to { state, signal, tile }
let status = null; // the last frame
let isLost = false;
let open = { device: null };

const layout = new Layout(find("#ward"));
const link = new Link({ onFrame, onLoss: update, openBed: () => open.device });
const newTile = (device, signal) => new Tile(device, signal, (request) => link.send(request));
const tiles = () => [...beds.values()].map((bed) => bed.tile);

// The browser plays this apart from our script, so it still appears if the script hangs and stops winding it back.
const frozen = find("#frozen").animate({ opacity: [0, 1] }, { delay: FROZEN_MS, duration: 100, fill: "forwards" });

function onFrame(frame, isFirst) {
  status = frame;
  const listed = new Set(frame.beds.map((state) => state.device));
  const gone = isFirst ? [...beds.keys()].filter((device) => !listed.has(device)) : frame.gone;
  for (const device of gone) {
    beds.get(device)?.tile.remove();
    beds.delete(device);
  }
  let mustArrange = gone.length > 0;
  for (const state of frame.beds) {
    if (!beds.has(state.device)) {
      const signal = new Signal();
      beds.set(state.device, { signal, tile: newTile(state.device, signal) });
    }
    const bed = beds.get(state.device);
    const rankBefore = bed.tile.rank;
    bed.state = state;
    show(bed);
    mustArrange ||= bed.tile.rank !== rankBefore;
  }
  if (!link.isLost) for (const piece of frame.pieces) beds.get(piece.device).signal.add(piece);
  if (frame.reasons?.device === open.device) open.reasons = frame.reasons;
  if (mustArrange) layout.arrange(tiles());
  update();
}

function show(bed) {
  const state = link.isLost ? { ...bed.state, ...NOT_LIVE } : bed.state;
  bed.tile.show(state);
  if (open.bed === bed) open.tile.show(state);
}

function update() {
  link.check();
  if (isLost !== link.isLost) {
    isLost = link.isLost;
    beds.forEach(show);
  }
  let outage = null;
  if (isLost) outage = ["Station lost: nothing is live", "This page cannot reach its server, and keeps trying."];
  else if (status?.broker_problem) outage = ["Broker lost: nothing is live", status.broker_problem];
  const liveBeds = isLost ? 0 : [...beds.values()].filter((bed) => bed.state.contact === "live").length;
  showHeader({ tiles: tiles(), liveBeds, isLost, outage, notice: status?.notice });
  route();
  if (frozen.currentTime > 2 * TICK_MS) frozen.currentTime = 0;
}

// A lone bed gets its own view straight away.
function route() {
  const device = beds.size === 1 ? [...beds.keys()][0] : new URLSearchParams(location.hash.slice(1)).get("bed");
  const bed = beds.get(device);
  if (device !== open.device || bed !== open.bed) {
    open.tile?.remove();
    open = { device, bed, tile: bed && newTile(device, bed.signal), reasons: NO_REASONS };
    if (bed) {
      find("#focus").append(open.tile.element);
      show(bed);
    }
  }
  const isLive = !isLost && bed?.state.contact === "live";
  if (bed && (open.shown !== open.reasons || open.wasLive !== isLive)) {
    if (!isLive) open.reasons = { ...open.reasons, findings: [], image: null };
    showReasons(open.reasons);
    [open.shown, open.wasLive] = [open.reasons, isLive];
  }
  reveal(find("#bed"), bed);
  reveal(find("#back"), beds.size > 1);
  reveal(find("#ward"), !bed && beds.size);
  reveal(find("#empty"), !beds.size);
  write(find("#empty"), status && !isLost ? "No beds yet. Start one: vigil run SOURCE --mqtt URL --device NAME" : "");
}

function draw() {
  const now = performance.now();
  const all = open.bed ? [{ ...open.bed, tile: open.tile }] : [...beds.values()];
  setTimeout(() => requestAnimationFrame(draw), (1000 * all.length) / DRAWS_PER_S);
  for (const { signal, tile } of all) {
    signal.advance(now);
    tile.draw();
  }
}

function keepScreenOn() {
  if (!document.hidden) navigator.wakeLock?.request().catch(() => {}); // refused on battery saver, for one
}

addEventListener("hashchange", route);
document.addEventListener("visibilitychange", () => {
  update();
  keepScreenOn();
});
setInterval(update, TICK_MS);
keepScreenOn();
draw();
