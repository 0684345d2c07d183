// What each bed is called, so that no two look alike, even where there is no room for the whole name.

import { make } from "./dom.js";

const PIECE = /(?:[\p{L}\p{M}]{1,4}|\p{N}{1,4}|.)\s*/gsu;
const LONG_CHARS = 16;
const KEPT_CHARS = 4;

export const plainName = (text) => text.trim().replace(/\s+/g, " ").normalize("NFKC").toLowerCase();

// Gives each device its name as a list of [text, isTelling]. The telling pieces are those where it parts from another.
export function nameBeds(states) {
  const uses = new Map();
  const wanted = ({ label, device }) => plainName(label || device);
  for (const state of states) uses.set(wanted(state), (uses.get(wanted(state)) ?? 0) + 1);
  const root = new Map(); // a tree of all names, piece by piece
  const walks = states.map((state) => {
    const { label, device } = state;
    const name = label && uses.get(wanted(state)) > 1 ? `${label} (${device})` : label || device;
    let node = root;
    const walk = [...name.match(PIECE), ""].map((piece) => {
      const [fork, key] = [node, plainName(piece)];
      if (!fork.has(key)) fork.set(key, new Map());
      node = fork.get(key);
      return [piece, fork];
    });
    return [device, walk];
  });
  return new Map(walks.map(([device, walk]) => [device, joined(walk)]));
}

function joined(walk) {
  const parts = [];
  for (const [piece, fork] of walk.filter(([piece]) => piece)) {
    const isTelling = fork.size > 1;
    if (parts.at(-1)?.[1] === isTelling) parts.at(-1)[0] += piece;
    else parts.push([piece, isTelling]);
  }
  return parts;
}

export const nameText = (parts) => parts.map(([text]) => text).join("");

export const isLong = (parts) => nameText(parts).length > LONG_CHARS;

// Little but the telling pieces of a long name.
export function briefText(parts) {
  if (!isLong(parts)) return nameText(parts);
  const cut = (chars) => (chars.length > 2 * KEPT_CHARS ? `${chars.slice(0, KEPT_CHARS).join("").trimEnd()}… ` : chars.join(""));
  return parts.map(([text, isTelling]) => (isTelling ? text : cut([...text]))).join("");
}

// The style sheet cuts the other pieces first. A short name needs none of that.
export function nameNodes(parts) {
  if (nameText(parts).length <= 8) return [nameText(parts)];
  return parts.map(([text, isTelling]) => make("span", isTelling || text.length < 4 ? "telling" : "", text));
}
