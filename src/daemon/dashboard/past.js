// Past campaigns: the search, and the view of those that are ticked.

import { explain, get } from "./api.js";
import { byId, dotted, element, frequency, input, list, note, offerChoices, timeZone, title, typed, write } from "./dom.js";
import { reasonOf } from "./mistake.js";
import { drawFlat, drawPolar } from "./plot.js";
import { DEPTH_DB, curveOf, facts, patternsOf, peak, showResult, tags } from "./result.js";

const PAGE = 20;
// One for each colour.
const MOST_OVERLAID = 8;
// The first of the report's: the peak, its direction and its width.
const FIGURES_SHOWN = 3;
const TYPING_MS = 150;

/** @type {Listed[]} */
let shown = [];
// These outlast a search, so that runs from different searches can be overlaid.
/** @type {Map<number, Campaign>} */
const ticked = new Map();
/** @type {Overlaid[]} */
let overlaid = [];
// Each counts requests, so that a slow answer cannot replace a newer one.
const turns = { search: 0, overlay: 0 };
let typing = 0;
// The frequency that was picked by hand for the overlay.
let picked = 0;

/** @type {(campaign: Listed) => HTMLElement} */
function pastRow(campaign) {
  const { id, figures, frequencies } = campaign;
  const box = document.createElement("input");
  const onchange = () => {
    if (box.checked) ticked.set(id, campaign);
    else ticked.delete(id);
    showTicked();
  };
  Object.assign(box, { type: "checkbox", value: id, checked: ticked.has(id), onchange });
  const measured = figures && (frequencies > 1 ? [`${frequencies} frequencies`] : [frequency(figures.frequency_hz), figures.absolute && peak(figures)]);
  const words = element("span", {}, element("b", {}, title(campaign)), note(dotted([facts(campaign), ...(measured ?? [])])));
  if (campaign.state === "failed") words.append(element("p", { className: "note fault" }, `Could not start. ${reasonOf(campaign.message ?? "")}`));
  return element("li", {}, element("label", {}, box, words, element("span", { className: "tags" }, ...tags(campaign))));
}

/** @type {(more?: boolean) => Promise<void>} */
async function search(more = false) {
  const [turn, words] = [++turns.search, typed("search")];
  const wish = `search=${encodeURIComponent(words)}&zone=${encodeURIComponent(timeZone())}`;
  try {
    /** @type {{ total: number, campaigns: Listed[] }} */
    const { total, campaigns } = await get(`results?${wish}&limit=${PAGE}&offset=${more ? shown.length : 0}`);
    if (turn !== turns.search) return;
    shown = more ? [...shown, ...campaigns] : campaigns;
    list("past", shown.map(pastRow), words ? "No run matches all of these words." : "No campaign has ended yet.");
    write("count", total > shown.length ? `${shown.length} of ${total.toLocaleString()}` : "");
    byId("more").hidden = shown.length >= total;
    Object.assign(byId("table"), { hidden: !total, href: `runs/results.csv?${wish}` });
  } catch (error) {
    list("past", [], explain(error));
  }
}

// After a campaign has ended, or a result has been made again.
export async function refreshPast() {
  search();
  const again = [...ticked.values()].map(async (old) => {
    /** @type {Campaign} */
    const now = await get(`campaigns/${old.id}`).catch(() => old);
    if (now.result_written === old.result_written || !ticked.has(old.id)) return false;
    ticked.set(old.id, now);
    overlaid = overlaid.filter((one) => one.campaign.id !== old.id);
    return true;
  });
  if ((await Promise.all(again)).includes(true)) showTicked();
}

async function showTicked() {
  const [turn, campaigns] = [++turns.overlay, [...ticked.values()]];
  byId("ticked-card").hidden = byId("to-ticked").hidden = !campaigns.length;
  byId("tick-hint").hidden = campaigns.length > 0;
  byId("single").hidden = campaigns.length !== 1;
  byId("overlay").hidden = campaigns.length < 2;
  write("ticked-title", campaigns.length > 1 ? "Overlay" : "Result");
  write("to-ticked", campaigns.length > 1 ? `See the overlay of ${campaigns.length}` : "See the result");
  if (campaigns.length === 1) showResult(byId("single"), campaigns[0]);
  if (campaigns.length < 2) {
    // Nothing of the last overlay may show while the next one loads.
    for (const id of ["overlay-plot", "overlay-note", "overlaid"]) byId(id).replaceChildren();
    picked = 0;
    return;
  }
  const load = async (/** @type {Campaign} */ campaign) => {
    const known = overlaid.find((one) => one.campaign.id === campaign.id && one.patterns.size);
    const both = async () => {
      if (!campaign.report) return { campaign, patterns: new Map(), figures: [] };
      const figures = (await get(`campaigns/${campaign.id}`)).summary?.frequencies ?? [];
      return { campaign, patterns: await patternsOf(campaign.id, figures), figures };
    };
    return known ?? both().catch((error) => ({ campaign, patterns: new Map(), figures: [], trouble: explain(error) }));
  };
  const loaded = await Promise.all(campaigns.slice(0, MOST_OVERLAID).map(load));
  if (turn !== turns.overlay) return;
  overlaid = loaded;
  const having = (/** @type {number} */ hertz) => loaded.filter(({ patterns }) => patterns.has(hertz)).length;
  const all = [...new Set(loaded.flatMap(({ patterns }) => [...patterns.keys()]))];
  all.sort((a, b) => having(b) - having(a) || a - b);
  offerChoices("overlay-frequency", all.map((hertz) => [`${hertz}`, frequency(hertz)]));
  // The frequency that most of them have, unless the one that was picked serves as many.
  input("overlay-frequency").value = `${having(picked) === having(all[0]) ? picked : all[0]}`;
  drawOverlay();
}

/** @type {(run: Overlaid) => string} */
function whyNotDrawn({ patterns, trouble }) {
  const all = [...patterns.keys()].sort((a, b) => a - b).map(frequency);
  if (!all.length) return trouble ?? "It has no pattern";
  return `Measured only at ${all.length > 3 ? `${all.length} other frequencies, from ${all[0]} to ${all[all.length - 1]}` : all.join(", ")}`;
}

function drawOverlay() {
  const hertz = Number(input("overlay-frequency").value);
  const patterns = overlaid.map((one) => one.patterns.get(hertz));
  const hasEirp = patterns.some((one) => one?.eirp);
  const isMixed = patterns.some((one) => one && (one.relative || one.eirp !== hasEirp));
  const levelled = input("overlay-level").checked || isMixed;
  const curves = patterns.flatMap((pattern, at) => (pattern ? [curveOf(levelled ? toPeak(pattern) : pattern, `colour-${at}`)] : []));
  if (input("overlay-shape").value === "polar") drawPolar(byId("overlay-plot"), curves, DEPTH_DB);
  else drawFlat(byId("overlay-plot"), curves, { unit: "°", depth: DEPTH_DB, height: 340, isPattern: true });
  const about = [
    levelled ? "Each in dB below its own peak, with its 95 % interval." : `${hasEirp ? "EIRP in dBm" : "Gain in dBi"}, with 95 % intervals.`,
    isMixed && "Not all of them have an absolute gain.",
    ticked.size > MOST_OVERLAID && `Only the first ${MOST_OVERLAID} are drawn.`,
  ];
  write("overlay-note", about.filter(Boolean).join(" "));
  const rows = overlaid.map(({ campaign, figures }, at) => {
    const found = patterns[at] && figures.find((one) => one.frequency_hz === hertz);
    const said = found ? dotted((found.data_sheet ?? []).slice(0, FIGURES_SHOWN).map(({ name, text }) => `${name} ${text}`)) : whyNotDrawn(overlaid[at]);
    const name = element("b", { className: `key colour-${at}` }, title(campaign));
    const zip = campaign.started && element("a", { className: "zip", href: `runs/${campaign.id}.zip`, download: "" }, "Zip");
    return element("li", {}, element("div", {}, name), ...tags(campaign).slice(0, campaign.limits && campaign.verdict === "good" ? 1 : 2), zip, note(`Campaign ${campaign.id} · ${said}`));
  });
  byId("overlaid").replaceChildren(...rows);
}

/** @type {(pattern: Pattern) => Pattern} */
function toPeak({ curves }) {
  const top = Math.max(...curves[0].map(([, level]) => level));
  return { relative: true, eirp: false, curves: curves.map((points) => points.map(([angle, level]) => [angle, level - top])) };
}

byId("search").oninput = () => {
  clearTimeout(typing);
  typing = setTimeout(search, TYPING_MS);
};
byId("more").onclick = () => search(true);
byId("to-ticked").onclick = () => byId("ticked-card").scrollIntoView();
byId("overlay-frequency").onchange = () => (picked = Number(input("overlay-frequency").value));
byId("overlay").onchange = drawOverlay;
byId("untick").onclick = () => {
  ticked.clear();
  search();
  showTicked();
};
