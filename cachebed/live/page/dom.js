// Making elements. Users' names only ever become text nodes, never markup.

function filled(element, attributes, children) {
  set(element, attributes);
  element.append(...children);
  return element;
}

export const byId = (id) => document.getElementById(id);
export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
}

const shown = new WeakMap();

/** Fill an element anew only if `data` has changed, so that a click or an open menu survives a refresh. */
export function refill(element, data, make) {
  const key = JSON.stringify(data);
  if (shown.get(element) === key) return;
  shown.set(element, key);
  element.replaceChildren(...make());
}

export const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);
export const figures = (value) => String(Number(value.toPrecision(3)));
export const duration = (ms) => (ms < 1000 ? `${figures(ms)} ms` : `${figures(ms / 1000)} s`);
export const plural = (count, word) => `${count} ${word}${count === 1 ? "" : "s"}`;

export function scaled(value, unit) {
  const step = value >= 999.5e6 ? 3 : value >= 999.5e3 ? 2 : value >= 999.5 ? 1 : 0;
  return `${figures(value / 1000 ** step)} ${["", "k", "M", "G"][step]}${unit}`;
}

/** Return the least of 1, 2, 5, 10, 20, ... that is not below a value. */
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value || 1));
  return decade * [1, 2, 5, 10].find((step) => step * decade >= value);
}

export function clock(seconds) {
  return `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
}
