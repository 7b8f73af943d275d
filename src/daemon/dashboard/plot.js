// The live polar plot: 0 degrees at the top, angles rising clockwise.

import { byId, write } from "./views.js";

const RADIUS = 200;
const RINGS = 5;
// Readings further apart than the largest angle step are not neighbours.
const GAP_DEG = 11;

/** @type {(name: string, attributes: Record<string, string | number>, ...children: string[]) => Element} */
function shape(name, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, `${value}`);
  element.append(...children);
  return element;
}

/** @type {(degrees: number, radius: number) => string[]} */
function place(degrees, radius) {
  const angle = (degrees * Math.PI) / 180;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)].map((value) => value.toFixed(1));
}

/** @type {(degrees: number, radius: number, words: string) => Element} */
function label(degrees, radius, words) {
  const [x, y] = place(degrees, radius);
  return shape("text", { x, y }, words.replace("-", "\u2212"));
}

/** @type {(id: string, children: Element[]) => void} */
function fill(id, children) {
  byId(id).replaceChildren(...children);
}

const rings = Array.from({ length: RINGS }, (_, at) => (at + 1) / RINGS);

export function drawGrid() {
  const spokes = Array.from({ length: 12 }, (_, at) => 180 - 30 * at).flatMap((degrees) => {
    const [x2, y2] = place(degrees, RADIUS);
    const margin = degrees % 180 ? 23 : 15;
    return [shape("line", { x2, y2 }), label(degrees, RADIUS + margin, `${degrees}°`)];
  });
  fill("grid", [...rings.map((part) => shape("circle", { r: RADIUS * part })), ...spokes]);
}

// The level of the rim and the range down to the centre, in steps coarse enough to stay put.
/** @type {(cuts: Cut[]) => { top: number, range: number }} */
function scaleOf(cuts) {
  const levels = cuts.flatMap((cut) => cut.points.map(([, level]) => level));
  const top = 10 * Math.ceil(Math.max(...levels) / 10);
  return { top, range: top - Math.min(...levels) > 75 ? 75 : 50 };
}

/** @type {(cut: Cut, toPlace: (reading: Reading) => string[]) => string} */
function outline({ points }, toPlace) {
  /** @type {Reading[]} */
  const whole = [...points, [points[0][0] + 360, points[0][1]]];
  /** @param {number} at */
  const joins = (at) => at > 0 && whole[at][0] - whole[at - 1][0] <= GAP_DEG;
  return whole.map((point, at) => (joins(at) ? "L" : "M") + toPlace(point)).join("");
}

/** @type {(earlier: Cut[], cut: Cut | null) => void} */
export function drawCuts(earlier, cut) {
  if (!cut) {
    for (const id of ["earlier", "trace", "scale"]) fill(id, []);
    write("plot-note", "No readings yet");
    return;
  }
  const { top, range } = scaleOf([...earlier, cut]);
  /** @param {Reading} reading */
  const toPlace = ([angle, level]) => place(angle, RADIUS * Math.max(0, 1 - (top - level) / range));
  /** @param {Cut} one */
  const path = (one) => shape("path", { class: one.antenna, d: outline(one, toPlace) });
  const [cx, cy] = toPlace(cut.points.find(([angle]) => angle === cut.angle_deg) ?? cut.points[0]);
  fill("earlier", earlier.map(path));
  fill("trace", [path(cut), shape("circle", { class: cut.antenna, cx, cy, r: 5 })]);
  /** @param {number} part */
  const level = (part) => `${Math.round(top - range * (1 - part))}`;
  fill("scale", rings.map((part) => label(165, RADIUS * part, level(part))));
  const [size, unit] = cut.frequency_hz >= 1e9 ? [1e9, "GHz"] : [1e6, "MHz"];
  const frequency = Number((cut.frequency_hz / size).toFixed(6));
  write("plot-note", `${frequency} ${unit}, probe at ${Number(cut.position_mm.toFixed(1))} mm`);
}
