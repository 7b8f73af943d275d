// A finished campaign: its answer, its figures and its pattern.

import { explain, get, runFile } from "./api.js";
import { calibrated } from "./calibration.js";
import { capital, clock, dotted, element, frequency, note, tag, title } from "./dom.js";
import { drawPolar } from "./plot.js";

export const DEPTH_DB = 50;
const MATCH_PLOT = "plots/match.svg";
const MOST_FINDINGS = 4;
// The report's own script, which only a sphere needs.
const SPHERE_VIEW = "./sphere.js";
const SPHERE_PICTURES = { map: "The flat map", "roll-0": "Co- and cross-polar cuts at a roll of 0°", "roll-90": "The same at a roll of 90°" };
const ANSWERS = { pass: "Pass", fail: "Fail", "too-close": "Too close to call" };

// The unit's answer is solid and the measurement's verdict is not, so neither is taken for the other.
/** @type {(campaign: Campaign) => Child[]} */
export function tags({ limits, verdict, state }) {
  return [limits && tag(`solid ${limits}`, ANSWERS[limits]), verdict ? tag(verdict, `Measurement ${verdict}`) : tag(state)];
}

/** @type {(campaign: Campaign) => string} */
export const facts = ({ id, ended, unit }) => dotted([`Campaign ${id}`, ended && clock(ended), unit?.operator]);

/** @type {(campaign: Campaign) => Child[]} */
export function links({ id, report, started }) {
  return [
    report && element("a", { className: "plain", href: `runs/${id}/report.html`, target: "_blank" }, "Open the report"),
    started && element("a", { className: "plain zip", href: `runs/${id}.zip`, download: "" }, "Download zip"),
  ];
}

// A run's pattern at each of its frequencies, from -180 degrees up. For states, it is their envelope.
/** @type {(id: number, figures: Figures[]) => Promise<Map<number, Pattern>>} */
export async function patternsOf(id, figures) {
  const measured = figures.filter((it) => typeof it.peak_gain_db === "number");
  const eirp = measured.length > 0 && measured.every((it) => typeof it.peak_eirp_dbm === "number");
  const names = eirp ? ["eirp_dbm", "eirp_low_dbm", "eirp_high_dbm"] : ["gain_dbi", "gain_low_dbi", "gain_high_dbi"];
  const [head, ...rows] = (await runFile(id, eirp ? "eirp.csv" : "pattern.csv")).trim().split("\n").map((line) => line.trim().split(","));
  const columns = ["frequency_hz", "angle_deg", ...names, "scale"].map((name) => head.indexOf(name));
  /** @type {Map<number, Pattern>} */
  const patterns = new Map();
  /** @type {Map<string, string[]>} */
  const best = new Map();
  for (const cells of rows) {
    const place = `${cells[columns[0]]},${cells[columns[1]]}`;
    const other = best.get(place);
    if (!other || Number(cells[columns[2]]) > Number(other[columns[2]])) best.set(place, cells);
  }
  for (const cells of best.values()) {
    const [hertz, angle, ...levels] = columns.slice(0, -1).map((at) => Number(cells[at]));
    const pattern = patterns.get(hertz) ?? { curves: [[], [], []], relative: cells[columns[5]] === "relative", eirp };
    const wrapped = angle - 360 * Math.floor((angle + 180) / 360);
    levels.forEach((level, at) => Number.isFinite(level) && pattern.curves[at].push([wrapped, level]));
    patterns.set(hertz, pattern);
  }
  patterns.forEach(({ curves }) => curves.forEach((points) => points.sort((a, b) => a[0] - b[0])));
  return patterns;
}

/** @type {(pattern: Pattern, kind: string) => Curve} */
export const curveOf = ({ curves: [points, low, high] }, kind) => ({ points, kind, interval: [low, high] });

// The names and the words are the report's own. The first figure is the peak's level.
/** @type {(figures: Figures | null | undefined) => string} */
export function peak(figures) {
  const first = figures?.data_sheet?.[0];
  return first ? `${first.name} ${first.text}` : "";
}

/** What is in backticks is set as code. @type {(text: string) => Child[]} */
export const prose = (text) => text.split("`").map((part, at) => (at % 2 ? element("code", {}, part) : part));

/** @type {(found: Figures) => HTMLElement} */
function tiles({ data_sheet = [] }) {
  const tile = (/** @type {Shown} */ { name, text, remark, result }) => {
    const missed = result && result !== "pass" && tag(`solid ${result}`, ANSWERS[result]);
    const more = (remark || missed) && element("dd", { className: "note" }, missed, " ", ...prose(remark));
    return element("div", {}, element("dt", {}, name), element("dd", {}, text), more);
  };
  return element("dl", { className: "tiles" }, ...data_sheet.map(tile));
}

// The files of a sphere at one frequency. With several, their names end in it, like "-2.4GHz".
/** @type {(id: number, files: string[], hertz: number) => Promise<Child[]>} */
async function sphereAt(id, files, hertz) {
  const endings = files.map((name) => /^plots\/sphere(-([\d.]+)([MGT])Hz)?\.json$/.exec(name));
  const ending = endings.find((it) => it && (!it[1] || Math.abs(Number(it[2]) * 1000 ** (2 + "MGT".indexOf(it[3])) - hertz) < 500));
  if (!ending) return [];
  const [{ showSphere }, data] = await Promise.all([import(SPHERE_VIEW), runFile(id, ending[0])]);
  const holder = element("div", { className: "sphere" });
  showSphere(holder, JSON.parse(data));
  const pictures = Object.entries(SPHERE_PICTURES).map(([kind, alt]) => {
    const name = `plots/sphere-${kind}${ending[1] ?? ""}.svg`;
    return files.includes(name) && element("img", { className: "picture", src: `runs/${id}/${name}`, alt });
  });
  return [holder, element("p", { className: "note centred" }, "Drag the pattern to turn it."), ...pictures];
}

/** @type {(summary: Summary, patterns: Map<number, Pattern>, sphere: (hertz: number) => Promise<Child[]>) => HTMLElement} */
function atEachFrequency(summary, patterns, sphere) {
  const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  svg.setAttribute("class", "plot");
  svg.setAttribute("role", "img");
  svg.setAttribute("aria-label", "Gain against angle");
  const [figures, whole, about] = [element("div", {}), element("div", {}), element("p", { className: "note centred" })];
  const show = async (/** @type {number} */ at) => {
    const found = summary.frequencies[at];
    const pattern = patterns.get(found.frequency_hz);
    figures.replaceChildren(tiles(found));
    drawPolar(svg, pattern ? [curveOf(pattern, "aut")] : [], DEPTH_DB);
    const states = found.absolute ? " in the best state for each angle" : " over all states, which may each be against its own peak";
    const what = pattern?.eirp ? "EIRP in dBm" : found.absolute ? "Gain in dBi" : "Relative level in dB";
    const cut = found.sphere ? " in the main cut alone" : "";
    const said = `${what}${cut} at ${frequency(found.frequency_hz)}${found.state ? states : ""}, with its 95 % interval.`;
    about.textContent = pattern ? said : `There is no pattern at ${frequency(found.frequency_hz)}.`;
    const parts = await sphere(found.frequency_hz).catch((error) => [note(explain(error))]);
    if (at === choice.selectedIndex) whole.replaceChildren(element("div", {}, ...parts));
  };
  const choice = document.createElement("select");
  const missed = (/** @type {Figures} */ { data_sheet = [] }) =>
    /** @type {Answer[]} */ (["fail", "too-close"]).filter((result) => data_sheet.some((it) => it.result === result)).map((it) => ANSWERS[it])[0];
  choice.append(...summary.frequencies.map((one) => new Option(dotted([frequency(one.frequency_hz), missed(one)]))));
  // It opens where the report does: where the unit is worst.
  choice.selectedIndex = Math.max(0, summary.frequencies.findIndex((one) => one.frequency_hz === summary.featured_hz));
  Object.assign(choice, { ariaLabel: "Frequency", onchange: () => show(choice.selectedIndex) });
  show(choice.selectedIndex);
  return element("div", {}, summary.frequencies.length > 1 && choice, figures, whole, svg, about);
}

// Each limit that is missed, where it is worst, and then what lowers the measurement's verdict.
/** @type {(summary: Summary) => Child[]} */
function findings({ limits, reasons }) {
  const checks = limits?.worst ?? limits?.checks ?? [];
  const missed = ["fail", "too-close"].flatMap((result) => checks.filter((check) => check.result === result));
  const doubts = reasons.filter((reason) => reason.verdict !== "good");
  const lists = [
    missed.map(({ result, text }) => `${ANSWERS[result]}: ${text}`),
    doubts.map(({ verdict, text, message }) => `Measurement ${verdict}: ${text ?? capital(message)}`),
  ];
  const lines = lists.flatMap((all) =>
    all.length > MOST_FINDINGS ? [...all.slice(0, MOST_FINDINGS - 1), `The report has ${all.length - MOST_FINDINGS + 1} more.`] : all,
  );
  return lines.length ? [element("ul", { className: "findings" }, ...lines.map((words) => element("li", {}, ...prose(words))))] : [];
}

/** @type {(campaign: Campaign) => Promise<Child[]>} */
async function details({ id, report, message }) {
  /** @type {{ summary: Summary | null, files: string[] }} */
  const { summary, files } = await get(`campaigns/${id}`);
  const link = (/** @type {string} */ name) => element("a", { href: `runs/${id}/${name}`, target: "_blank" }, name);
  const named = element("p", { className: "files" }, ...files.filter((name) => !name.includes("/")).map(link));
  const all = files.length > 0 && element("details", { className: "note" }, element("summary", {}, "Files"), named);
  if (!summary || !report) return [note(report ? "Its folder is no longer here." : (message ?? "It has no result.")), all];
  if (summary.antennas) return [...findings(summary), ...calibrated(id, summary.antennas), all];
  // On a phone it is small, so it opens by itself too.
  const src = `runs/${id}/${MATCH_PLOT}`;
  const match = files.includes(MATCH_PLOT) && element("a", { href: src, target: "_blank" }, element("img", { className: "picture", src, alt: "Return loss against frequency" }));
  const each = atEachFrequency(summary, await patternsOf(id, summary.frequencies), (hertz) => sphereAt(id, files, hertz));
  return [...findings(summary), each, match, all];
}

/** @type {(place: HTMLElement, campaign: Campaign) => Promise<void>} */
export async function showResult(place, campaign) {
  const body = element("div", {});
  const parts = [
    element("h3", {}, title(campaign)),
    note(facts(campaign)),
    campaign.unit?.notes && note(campaign.unit.notes),
    element("p", { className: "answers" }, ...tags(campaign)),
    body,
    element("p", { className: "buttons" }, ...links(campaign)),
  ];
  place.replaceChildren(element("div", {}, ...parts));
  const shown = await details(campaign).catch((error) => [note(explain(error))]);
  body.append(element("div", {}, ...shown));
}
