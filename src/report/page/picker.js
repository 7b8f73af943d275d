// The report's frequency picker. It draws one frequency's curves into frames that the page already
// has, and words nothing itself.

/**
 * Each number stands for one of the page's texts.
 * @typedef {[head: number[], figures: number[][], doubts: number[], budget: number[][],
 *   traces: number[][]]} Picked
 * @typedef {{texts: string[], points: Picked[], first: number, steps: number[]}} Band
 */

/** @type {(name: string, className: string, ...children: (Node | string)[]) => HTMLElement} */
function make(name, className, ...children) {
  const made = Object.assign(document.createElement(name), { className });
  made.append(...children);
  return made;
}

/** What is in backticks is set as code. @type {(text: string) => (Node | string)[]} */
const prose = (text) => text.split("`").map((part, at) => (at % 2 ? make("code", "", part) : part));

/** The inverse of `packed` in plot/traces.rs. @type {(text: string, steps: number) => number[]} */
function shares(text, steps) {
  const all = [];
  let [step, bits, shift] = [0, 0, 0];
  for (const letter of text) {
    const group = letter.charCodeAt(0) - 63;
    bits |= (group & 31) << shift;
    shift += 5;
    if (group >= 32) continue;
    step += (bits >> 1) ^ -(bits & 1);
    all.push(step / steps);
    [bits, shift] = [0, 0];
  }
  return all;
}

/** From shares of the two axes to a pixel. @type {(frame: Element) => (x: number, y: number) => number[]} */
function placing(frame) {
  const [kind, ...sizes] = (frame.getAttribute("data-frame") ?? "").split(" ");
  const [a, b, width, height] = sizes.map(Number);
  if (kind === "flat") return (x, y) => [a + x * width, b + (1 - y) * height];
  const turn = (/** @type {number} */ x) => (x - 0.5) * 2 * Math.PI;
  return (x, y) => [a + y * b * Math.sin(turn(x)), a - y * b * Math.cos(turn(x))];
}

/** @type {(frame: Element, traces: string[][], steps: number[]) => void} */
function draw(frame, traces, steps) {
  const place = placing(frame);
  /** @type {(xs: string, ys: string) => string[]} */
  const pixels = (xs, ys) => {
    const levels = shares(ys, steps[1]);
    return shares(xs, steps[0]).map((x, at) => place(x, levels[at]).map((it) => it.toFixed(1)).join(" "));
  };
  /** @type {(points: string[], attributes: Record<string, string>) => Element[]} */
  const path = (points, attributes) => {
    if (!points.length) return [];
    const made = document.createElementNS("http://www.w3.org/2000/svg", "path");
    for (const [name, value] of Object.entries({ d: `M${points.join(" ")}`, ...attributes })) made.setAttribute(name, value);
    return [made];
  };
  const paths = traces.flatMap(([pen, x, y, lowX, lowY, highX, highY]) => {
    const [colour, width, dashes, opacity] = pen.split("|");
    const line = { fill: "none", stroke: colour, "stroke-width": width, "stroke-dasharray": dashes, "stroke-linejoin": "round" };
    const edge = [...pixels(lowX, lowY), ...pixels(highX, highY).reverse()];
    return [...path(edge, { fill: colour, "fill-opacity": opacity }), ...path(pixels(x, y), line)];
  });
  frame.replaceChildren(...paths);
}

/** @type {(picker: HTMLElement, choice: HTMLSelectElement, slider: HTMLInputElement, band: Band) => void} */
function start(picker, choice, slider, { texts, points, first, steps }) {
  const worded = (/** @type {number[]} */ numbers) => numbers.map((number) => texts[number]);
  const rows = [...document.querySelectorAll("#frequencies .long tbody tr")];
  /** @type {(css: string, children: Node[]) => void} */
  const fill = (css, children) => picker.querySelector(css)?.replaceChildren(...children);
  const show = (/** @type {number} */ wanted) => {
    const index = Math.min(points.length - 1, Math.max(0, wanted));
    const [head, figures, doubts, budget, traces] = points[index];
    const [frequency, unit, result, measurement, tone, state] = worded(head);
    choice.selectedIndex = index;
    Object.assign(slider, { value: index, ariaValueText: frequency });
    rows.forEach((row, at) => row.classList.toggle("chosen", at === index));
    const tags = [make("span", `tag result ${result}`, unit), make("span", `tag ${tone}`, measurement)];
    fill(".answers", [make("b", "", frequency + state), ...tags.filter((it) => it.textContent)]);
    const figure = (/** @type {string[]} */ [name, text, remark, limit, words, key]) => {
      const value = make("td", "", make("b", "", text), " ", make("small", "", ...prose(remark)));
      return make("tr", "", make("th", "", name), value, make("td", "", limit), make("td", "", key && make("span", `tag result ${key}`, words)));
    };
    const doubt = (/** @type {string} */ text) => make("tr", "", Object.assign(make("td", `doubt ${tone}`, ...prose(text)), { colSpan: 4 }));
    fill(".picked", [...figures.map(worded).map(figure), ...worded(doubts).map(doubt)]);
    fill(".budget", budget.map(worded).map(([term, ...rest]) => make("tr", "", make("th", "", term), ...rest.map((it) => make("td", "", it)))));
    for (const frame of picker.querySelectorAll("[data-frame]")) draw(frame, traces.map(worded), steps);
  };
  choice.append(...points.map(([head]) => new Option(texts[head[0]])));
  choice.addEventListener("change", () => show(choice.selectedIndex));
  slider.addEventListener("input", () => show(slider.valueAsNumber));
  for (const button of picker.querySelectorAll("button")) {
    button.addEventListener("click", () => show(choice.selectedIndex + Number(button.dataset.step)));
  }
  rows.forEach((row, at) =>
    row.addEventListener("click", () => {
      show(at);
      picker.scrollIntoView({ block: "start" });
    }),
  );
  show(first);
  picker.hidden = false;
  // Only the table's own box is scrolled, and the page stays at its top.
  const box = rows[first].closest(".long");
  if (box) box.scrollTop = rows[first].getBoundingClientRect().top - box.getBoundingClientRect().top - box.clientHeight / 2;
  document.body.classList.add("picking");
}

const picker = document.getElementById("picker");
const [choice, slider] = [picker?.querySelector("select"), picker?.querySelector("input")];
if (picker && choice && slider) start(picker, choice, slider, JSON.parse(picker.querySelector("script")?.textContent ?? ""));
