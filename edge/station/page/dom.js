// Text from devices enters the page only through these, so it is never read as markup.

export const find = (selector, root = document) => root.querySelector(selector);

export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

const shownIn = new WeakMap();

// Rebuilds a list only when its items change, so that a tap or a selection in it is not lost.
export function fill(element, items, build) {
  const key = JSON.stringify(items);
  if (shownIn.get(element) === key) return;
  shownIn.set(element, key);
  element.replaceChildren(...items.map(build));
}
