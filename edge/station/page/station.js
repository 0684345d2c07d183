// Ties the page together: frames from the station go to tiles, the bed's view and the header.

import { offerSignOut } from "./access.js";
import { Controls, showSettings } from "./controls.js";
import { find, reveal, write } from "./dom.js";
import { showHeader } from "./header.js";
import { History } from "./history.js";
import { showIntervals } from "./intervals.js";
import { Layout } from "./layout.js";
import { Link } from "./link.js";
import { nameBeds } from "./names.js";
import { offerShock, showPrompt, underPrompt } from "./prompt.js";
import { showReasons } from "./reasons.js";
import { Signal } from "./signal.js";
import { ignoreDoubleTaps } from "./taps.js";
import { Tile, bedAddress } from "./tile.js";
import { showTrend } from "./trend.js";

const TICK_MS = 250;
const FROZEN_MS = 5000;
const DRAWS_PER_S = 700; // shared among the beds: a few sweep at the screen's own rate, 200 in small steps
const NO_REASONS = { advice: null, findings: [], image: null };
const NO_VIEW = { ...NO_REASONS, trend: { recent: [], day: [] }, history: [], limits: {}, gain: null };
const PERISHABLE = "heart_rate quality leads rhythm pvc_per_min compressions_per_min intervals advice reason prompt".split(" ");
const NOT_LIVE = { contact: "no_server", is_starting: false, ...Object.fromEntries(PERISHABLE.map((name) => [name, null])) };

const beds = new Map(); // device to { state, name, signal, tile }
let status = null; // the last frame
let isLost = false;
let isPressed = false; // a tile has changed rank, and is not yet on the screen
let open = { device: null };

const layout = new Layout(find("#ward"));
const link = new Link({ onFrame, onLoss: update, openBed: () => open.device });
const send = (request) => link.send(request);
const states = () => [...beds.values()].map((bed) => bed.state);
const [controls, history] = [new Controls(send, states), new History(send)];
const believed = (bed) => ({ ...bed.state, name: bed.name, ...(link.isLost && NOT_LIVE) });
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
  if (gone.includes(open.device)) leaveBed();
  let mustName = gone.length > 0;
  const changed = new Set();
  for (const state of frame.beds) {
    if (!beds.has(state.device)) {
      const signal = new Signal();
      beds.set(state.device, { signal, tile: new Tile(state.device, signal, send) });
    }
    const bed = beds.get(state.device);
    mustName ||= bed.state?.label !== state.label;
    bed.state = state;
    changed.add(bed);
  }
  for (const [device, name] of mustName ? nameBeds(states()) : []) {
    const bed = beds.get(device);
    if (JSON.stringify(bed.name) !== JSON.stringify(name)) changed.add(Object.assign(bed, { name }));
  }
  let mustArrange = gone.length > 0;
  for (const bed of changed) {
    const { rank, name } = bed.tile;
    show(bed);
    mustArrange ||= bed.tile.rank !== rank || bed.tile.name !== name;
  }
  if (!link.isLost) for (const piece of frame.pieces) beds.get(piece.device).signal.add(piece);
  if (frame.view?.device === open.device) open.view = { ...open.view, ...frame.view };
  if (isFirst) history.ask();
  if (frame.strip) history.showStrip(frame.strip);
  if (mustArrange) {
    layout.arrange(tiles());
    isPressed = true;
    requestAnimationFrame(() => (isPressed = false));
  }
  update();
}

// The address must not go on naming a bed that was removed, or the screen would jump to it when it returns.
function leaveBed() {
  window.history.replaceState(null, "", beds.size === 1 ? bedAddress([...beds.keys()][0]) : "#");
}

function show(bed) {
  const state = open.bed === bed ? underPrompt(believed(bed)) : believed(bed);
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
  const server = status?.is_bedside ? "Monitor" : "Station";
  const isSignedOut = isLost && link.isSignedOut;
  if (isSignedOut) outage = ["Signed out: nothing is live", "The token has changed, or this browser was signed out."];
  else if (isLost) outage = [`${server} lost: nothing is live`, "This page cannot reach its server, and keeps trying."];
  else if (status?.broker_problem) outage = ["Broker lost: nothing is live", status.broker_problem];
  const liveBeds = isLost ? 0 : [...beds.values()].filter((bed) => bed.state.contact === "live").length;
  showHeader({ tiles: tiles(), liveBeds, isLost, isSignedOut, outage, notice: status?.notice });
  reveal(find("#sign-out"), status?.has_token && !isLost);
  route();
  if (frozen.currentTime > 2 * TICK_MS) frozen.currentTime = 0;
}

// A lone bed gets its own view straight away.
function route() {
  const device = beds.size === 1 ? [...beds.keys()][0] : new URLSearchParams(location.hash.slice(1)).get("bed");
  const bed = beds.get(device);
  if (device !== open.device || bed !== open.bed) {
    open.tile?.remove();
    history.close();
    controls.close();
    const left = open.bed;
    open = { device, bed, tile: bed && new Tile(device, bed.signal, send, true), view: NO_VIEW, shown: {} };
    if (left && beds.get(left.state.device) === left) show(left);
    if (bed) {
      find("#focus").append(open.tile.element);
      show(bed);
    }
  }
  const isLive = !isLost && bed?.state.contact === "live";
  if (bed && (open.shown !== open.view || open.wasLive !== isLive)) {
    if (!isLive) open.view = { ...open.view, ...NO_REASONS };
    const { view, shown } = open;
    showReasons(view);
    showSettings(view);
    if (view.trend !== shown.trend) showTrend(view.trend);
    if (view.history !== shown.history) history.show(view.history);
    [open.shown, open.wasLive] = [view, isLive];
  }
  if (bed) controls.show(believed(bed), status.is_bedside);
  if (bed) showIntervals(believed(bed).intervals);
  showPrompt(bed && believed(bed));
  reveal(find("#bed"), bed);
  reveal(find("#back"), beds.size > 1);
  reveal(find("#ward"), !bed && beds.size);
  reveal(find("#empty"), !beds.size);
  write(find("#empty"), status && !isLost ? "No beds yet. Start one: vigil run SOURCE --mqtt URL --device NAME" : "");
}

// A ward's traces take long to paint, so they give way to an alarm for one picture.
function draw(_, hasWaited = false) {
  if (isPressed && !hasWaited) return requestAnimationFrame((time) => draw(time, true));
  const now = performance.now();
  const all = open.bed ? [{ ...open.bed, tile: open.tile }] : [...beds.values()];
  setTimeout(() => requestAnimationFrame(draw), (1000 * all.length) / DRAWS_PER_S);
  for (const { signal, tile } of all) {
    signal.advance(now);
    tile.draw();
  }
}

ignoreDoubleTaps();
offerShock(() => send({ device: open.device, training_shock: true }));
offerSignOut(link);
addEventListener("hashchange", route);
document.addEventListener("visibilitychange", update);
Object.assign(new Worker("ticks.js"), { onmessage: update, onerror: () => setInterval(update, TICK_MS) });
draw();
