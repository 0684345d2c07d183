// Orders the tiles, and sizes them so that a wall screen shows every bed without scrolling.

import { SETTLED } from "./words.js";

const SMALLEST = { width: 112, height: 54 };
const ROOMY = { width: 230, height: 104 }; // below this, a bed in alarm takes four places
const BEST_SHAPE = 3.2; // width over height
const TALLEST = 420;
const PHONE_WIDTH = 640;
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

export function arrange(ward, tiles) {
  tiles.sort((a, b) => a.rank - b.rank || byName(a.device, b.device));
  order(ward, tiles);

  const [width, height] = [ward.clientWidth, ward.clientHeight];
  if (!width || !tiles.length) return;
  const pressing = tiles.filter((tile) => tile.rank < SETTLED).length;
  let [grid, enlarged] = [width < PHONE_WIDTH ? phoneGrid(tiles.length) : wallGrid(tiles.length, width, height), 0];
  if (width / grid.columns < ROOMY.width || grid.height < ROOMY.height) {
    // Spare places are kept in steps, so that the whole wall does not shift with each alarm.
    const spare = 8 * Math.ceil((pressing + 1) / 8);
    enlarged = Math.min(pressing, 24);
    if (width >= PHONE_WIDTH) grid = wallGrid(tiles.length + 3 * Math.min(spare, 24), width, height);
  }
  tiles.forEach((tile, place) => tile.element.classList.toggle("large", place < enlarged));
  ward.style.setProperty("--columns", grid.columns);
  ward.style.setProperty("--row", `${Math.floor(grid.height)}px`);
}

// Moves as few tiles as it can: one that is moved loses the keyboard's focus.
function order(ward, tiles) {
  let next = ward.firstElementChild;
  for (const { element } of tiles) {
    if (next && next !== element && next.nextElementSibling === element) next = element; // `next` has sunk
    if (element === next) next = next.nextElementSibling;
    else ward.insertBefore(element, next);
  }
}

const phoneGrid = (beds) => (beds > 12 ? { columns: 2, height: 76 } : { columns: 1, height: beds > 2 ? 150 : 210 });

function wallGrid(places, width, height) {
  const most = Math.floor(width / SMALLEST.width);
  let best = { columns: most, height: SMALLEST.height, size: 0 };
  for (let columns = 1; columns <= Math.min(most, places); columns++) {
    const rowHeight = Math.min(height / Math.ceil(places / columns), TALLEST);
    const size = Math.min(width / columns / BEST_SHAPE, rowHeight);
    if (rowHeight >= SMALLEST.height && size > best.size) best = { columns, height: rowHeight, size };
  }
  return best;
}
