// Building the page. Text only ever goes in as text nodes, never as markup.

/** @type {(id: string) => HTMLElement} */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

export const input = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (byId(id));
export const form = (/** @type {string} */ id) => /** @type {HTMLFormElement} */ (byId(id));
export const typed = (/** @type {string} */ id) => input(id).value.trim();

const QUANTITY = /((?<![\w.-])[-+\u2212]?\d[\d.]* (?:deg|mm|m|ms|s|min|h|%|dB[im]?|[kMG]?Hz)(?!\w))/;

// No line ends between a number and its unit. The text stays as it is, for whoever copies it.
/** @type {(child: Node | string) => Node | string} */
function unbroken(child) {
  const parts = typeof child === "string" ? child.split(QUANTITY) : [];
  if (parts.length < 2) return child;
  const whole = document.createElement("bdi");
  whole.append(...parts.map((part, at) => (at % 2 ? Object.assign(document.createElement("data"), { textContent: part }) : part)));
  return whole;
}

/** @type {(name: string, properties: object, ...children: Child[]) => HTMLElement} */
export function element(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children.flatMap((child) => (child ? unbroken(child) : [])));
  return made;
}

/** @type {(words: string) => string} */
export const capital = (words) => words.charAt(0).toUpperCase() + words.slice(1);
/** @type {(words: string) => HTMLElement} */
export const note = (words) => element("p", { className: "note" }, words);
/** @type {(kind: string, words?: string) => HTMLElement} */
export const tag = (kind, words = capital(kind)) => element("span", { className: `tag ${kind}` }, words);
/** @type {(main: Child[], ...aside: Child[]) => HTMLElement} */
export const row = (main, ...aside) => element("li", {}, element("div", {}, ...main), ...aside);
/** @type {(parts: unknown[]) => string} */
export const dotted = (parts) => parts.filter(Boolean).join(" · ");
/** @type {(words: string, onclick: () => void, className?: string) => HTMLElement} */
export const button = (words, onclick, className = "plain") =>
  element("button", { type: "button", className, onclick }, words);

/** @type {(id: string, rows: HTMLElement[], whenEmpty: string) => void} */
export function list(id, rows, whenEmpty) {
  byId(id).replaceChildren(...(rows.length ? rows : [element("li", {}, note(whenEmpty))]));
}

// Leaves unchanged text alone, so that it stays selected and is not read aloud again.
/** @type {(id: string, words: string) => void} */
export function write(id, words) {
  if (byId(id).textContent !== words) byId(id).replaceChildren(unbroken(words));
}

// Keeps what was chosen, and leaves a list that may be open alone unless it has changed.
/** @type {(id: string, choices: string[][]) => void} */
export function offerChoices(id, choices) {
  const select = input(id);
  const [before, key] = [select.value, JSON.stringify(choices)];
  if (select.dataset.choices === key) return;
  select.dataset.choices = key;
  select.replaceChildren(...choices.map(([value, words]) => new Option(words, value)));
  if (choices.some(([value]) => value === before)) select.value = before;
}

const two = (/** @type {number} */ number) => `${number}`.padStart(2, "0");

// Every time on the page is in the viewer's own time zone, with the date unless it is today. The
// date is written as the search takes it.
/** @type {(time: string | Date) => string} */
export function clock(time) {
  const date = new Date(time);
  const day = `${date.getFullYear()}-${two(date.getMonth() + 1)}-${two(date.getDate())} `;
  return `${date.toDateString() === new Date().toDateString() ? "" : day}${two(date.getHours())}:${two(date.getMinutes())}`;
}

// The viewer's time zone by its name, and by its offset for a daemon that does not know the name.
export function timeZone() {
  const west = new Date().getTimezoneOffset();
  const offset = `${west > 0 ? "-" : "+"}${two(Math.floor(Math.abs(west) / 60))}:${two(Math.abs(west) % 60)}`;
  return `${Intl.DateTimeFormat().resolvedOptions().timeZone},${offset}`;
}

/** @type {(value: number | null | undefined, unit?: string, digits?: number) => string} */
export function figure(value, unit = "", digits = 1) {
  if (typeof value !== "number") return "–";
  // Adding zero turns minus zero into zero.
  const text = (Number(value.toFixed(digits)) + 0).toFixed(digits).replace("-", "\u2212");
  return unit === "deg" ? `${text}°` : `${text}\u00a0${unit}`.trim();
}

/** @type {(hertz: number) => string} */
export function frequency(hertz) {
  const [size, unit] = hertz >= 1e9 ? [1e9, "GHz"] : [1e6, "MHz"];
  return `${Number((hertz / size).toFixed(9))} ${unit}`;
}

/** @type {(campaign: Choice) => string} */
export const title = ({ name, unit }) => dotted([name, unit?.serial]);
