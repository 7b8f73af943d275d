// The live polar plot: 0 degrees at the top, angles rising clockwise.

const RADIUS = 200;
const RINGS = 5;
// Readings further apart than the largest angle step are not neighbours.
const GAP_DEG = 11;

function shape(name, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.append(...children);
  return element;
}

function place(degrees, radius) {
  const angle = (degrees * Math.PI) / 180;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)].map((value) => value.toFixed(1));
}

function label(degrees, radius, words) {
  const [x, y] = place(degrees, radius);
  return shape("text", { x, y }, words.replace("-", "\u2212"));
}

function fill(id, children) {
  document.getElementById(id).replaceChildren(...children);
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
function scaleOf(cuts) {
  const levels = cuts.flatMap((cut) => cut.points.map(([, level]) => level));
  const top = 10 * Math.ceil(Math.max(...levels) / 10);
  return { top, range: top - Math.min(...levels) > 75 ? 75 : 50 };
}

function outline({ points }, toPlace) {
  const whole = [...points, [points[0][0] + 360, points[0][1]]];
  const joins = (at) => at > 0 && whole[at][0] - whole[at - 1][0] <= GAP_DEG;
  return whole.map((point, at) => (joins(at) ? "L" : "M") + toPlace(point)).join("");
}

export function drawCuts(earlier, cut) {
  const note = document.getElementById("plot-note");
  if (!cut) {
    for (const id of ["earlier", "trace", "scale"]) fill(id, []);
    note.textContent = "No readings yet";
    return;
  }
  const { top, range } = scaleOf([...earlier, cut]);
  const toPlace = ([angle, level]) => place(angle, RADIUS * Math.max(0, 1 - (top - level) / range));
  const path = (one) => shape("path", { class: one.antenna, d: outline(one, toPlace) });
  const [cx, cy] = toPlace(cut.points.find(([angle]) => angle === cut.angle_deg));
  fill("earlier", earlier.map(path));
  fill("trace", [path(cut), shape("circle", { class: cut.antenna, cx, cy, r: 5 })]);
  const level = (part) => `${Math.round(top - range * (1 - part))}`;
  fill("scale", rings.map((part) => label(165, RADIUS * part, level(part))));
  const [size, unit] = cut.frequency_hz >= 1e9 ? [1e9, "GHz"] : [1e6, "MHz"];
  const frequency = Number((cut.frequency_hz / size).toFixed(6));
  note.textContent = `${frequency} ${unit}, probe at ${Number(cut.position_mm.toFixed(1))} mm`;
}
