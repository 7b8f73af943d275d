// Plots of level against angle. In a polar one 0 degrees is at the top, and angles rise clockwise.

const RADIUS = 200;
const RINGS = 5;
// Readings further apart than the largest angle step are not neighbours.
const GAP_DEG = 16;
const FLAT = { left: 44, right: 456, top: 10 };

/** @type {(name: string, attributes: Record<string, string | number>, ...children: (string | Element)[]) => Element} */
function shape(name, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, `${value}`);
  element.append(...children);
  return element;
}

/** @type {(place: number[], words: string, kind?: string) => Element} */
const label = ([x, y], words, kind = "") => shape("text", { x, y, class: kind }, words.replace("-", "\u2212"));
/** @type {(values: number[]) => number[]} */
const extent = (values) => [values.reduce((a, b) => Math.min(a, b), Infinity), values.reduce((a, b) => Math.max(a, b), -Infinity)];
/** @type {(curves: Curve[], part: 0 | 1) => number[]} */
const extentOf = (curves, part) => extent(curves.flatMap(({ points }) => points.map((point) => point[part])));

// The stretches of angle that were measured. Between them nothing is drawn.
/** @type {(points: Point[], isRound: boolean) => Stretch[]} */
function measured(points, isRound) {
  const steps = points.slice(1).map(([angle], at) => angle - points[at][0]).sort((a, b) => a - b);
  // Live readings are rounded to whole degrees, so their steps differ by one.
  const gap = Math.min(GAP_DEG, 1.5 * (steps[steps.length >> 1] ?? 0) + 1);
  const angles = points.map(([angle]) => angle);
  // A whole turn is joined up. A sector, or a turn still being measured, is left open.
  if (isRound && angles[0] + 360 - angles[angles.length - 1] <= gap) angles.push(angles[0] + 360);
  const [firsts, lasts] = [-1, 1].map((side) => angles.filter((angle, at) => !(Math.abs(angles[at + side] - angle) <= gap)));
  return firsts.map((first, at) => [first, lasts[at]]);
}

/** @type {(curve: Curve, place: (point: Point) => number[], stretches: Stretch[]) => Element} */
function drawn({ points, kind, interval, marker }, place, stretches) {
  /** @type {(all: Point[], stretch: Stretch) => Point[]} */
  const within = (all, [from, to]) => {
    const again = all.slice(0, 1).map(([angle, level]) => /** @type {Point} */ ([angle + 360, level]));
    return [...all, ...again.filter(([angle]) => angle === to && all[all.length - 1][0] < to)].filter(([at]) => at >= from && at <= to);
  };
  /** @type {(some: Point[], end: string) => string} */
  const outline = (some, end) => (some.length ? `M${some.map((point) => place(point).map((it) => it.toFixed(1))).join("L")}${end}` : "");
  // A line of no length is a dot, so a reading that stands alone is seen.
  const parts = [shape("path", { class: "line", d: stretches.map((it) => outline(within(points, it), "h0")).join("") })];
  if (interval) {
    const edges = stretches.map((it) => outline([...within(interval[1], it), ...within(interval[0], it).reverse()], "Z"));
    parts.unshift(shape("path", { class: "interval", d: edges.join("") }));
  }
  if (marker) {
    const [cx, cy] = place(marker);
    parts.push(shape("circle", { cx, cy, r: 5 }));
  }
  return shape("g", { class: `curve ${kind}` }, ...parts);
}

/** @type {(degrees: number, radius: number) => number[]} */
function around(degrees, radius) {
  const angle = (degrees * Math.PI) / 180;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)];
}

// The rim's level is in steps coarse enough to stay put. `depth` is the most that is shown below it.
/** @type {(svg: Element, curves: Curve[], depth: number) => void} */
export function drawPolar(svg, curves, depth) {
  const rings = Array.from({ length: RINGS }, (_, at) => (at + 1) / RINGS);
  const spokes = Array.from({ length: 12 }, (_, at) => 180 - 30 * at).flatMap((degrees) => {
    const [x2, y2] = around(degrees, RADIUS);
    return [shape("line", { x2, y2 }), label(around(degrees, RADIUS + (degrees % 180 ? 23 : 15)), `${degrees}°`)];
  });
  const grid = shape("g", { class: "grid" }, ...rings.map((part) => shape("circle", { r: RADIUS * part })), ...spokes);
  const [least, most] = extentOf(curves, 1);
  const top = 5 * Math.ceil(most / 5);
  const range = top - least > depth ? depth : 50;
  /** @param {Point} point */
  const place = ([angle, level]) => around(angle, RADIUS * Math.min(1.04, Math.max(0, 1 - (top - level) / range)));
  const level = (/** @type {number} */ part) => label(around(165, RADIUS * part), `${Math.round(top - range * (1 - part))}`, "over");
  svg.setAttribute("viewBox", "-246 -228 492 456");
  svg.replaceChildren(grid, ...curves.map((curve) => drawn(curve, place, measured(curve.points, true))), ...(curves.length ? rings.map(level) : []));
}

/** @type {(low: number, high: number, steps: number[]) => number[]} */
function ticks(low, high, steps) {
  const rough = (high - low) / 6;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [...steps, ...[1, 2, 5, 10].map((it) => it * power)].find((it) => it >= rough && it < 3 * rough) ?? rough;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => Number(((first + at) * step).toPrecision(9)));
}

// A pattern has gaps where it was not measured. Any other curve joins its points.
/** @type {(svg: Element, curves: Curve[], options: { unit: string, depth: number, height: number, isPattern?: boolean }) => void} */
export function drawFlat(svg, curves, { unit, depth, height, isPattern }) {
  svg.setAttribute("viewBox", `0 0 480 ${height}`);
  if (!curves.length) return svg.replaceChildren();
  const [[from, to], [least, most]] = [extentOf(curves, 0), extentOf(curves, 1)];
  const [start, end] = from < to ? [from, to] : [from - 1, to + 1];
  const top = 5 * Math.ceil(most / 5 + 0.1);
  const bottom = Math.max(5 * Math.floor(least / 5 - 0.1), top - depth);
  const [{ left, right }, base] = [FLAT, height - 28];
  const x = (/** @type {number} */ value) => left + ((right - left) * (value - start)) / (end - start);
  const y = (/** @type {number} */ level) => FLAT.top + (base - FLAT.top) * Math.min(1, Math.max(0, (top - level) / (top - bottom)));
  const across = ticks(start, end, unit === "°" ? [15, 30, 60] : []).flatMap((value) => [
    shape("line", { x1: x(value), x2: x(value), y1: FLAT.top, y2: base }),
    label([x(value), base + 16], `${value}${unit}`),
  ]);
  const up = ticks(bottom, top, []).flatMap((level) => [
    shape("line", { x1: left, x2: right, y1: y(level), y2: y(level) }),
    label([left - 22, y(level)], `${level}`),
  ]);
  const lines = curves.map((curve) => drawn(curve, ([at, level]) => [x(at), y(level)], isPattern ? measured(curve.points, false) : [[from, to]]));
  svg.replaceChildren(shape("g", { class: "grid" }, ...across, ...up), ...lines);
}
