// Starting a campaign: the next unit, from the form, or from a file.

import { Refused, TRANSFER_MS, base64, explain, get, post } from "./api.js";
import { byId, clock, form, input, offerChoices, title, typed, write } from "./dom.js";

const OPERATOR = "quietzone-operator";
// Errors call the campaign file by this name.
const FORM_FILE = "The form";
const CHOICES = 30;

/** @type {Campaign[]} */
let models = [];

const isShown = (/** @type {string} */ id) => !byId(id).closest("[hidden], .reused");

/** @type {(prefix: string) => Unit} */
function unitOf(prefix) {
  const [serial, operator, notes] = ["serial", "operator", "notes"].map((key) => typed(`${prefix}-${key}`));
  localStorage.setItem(OPERATOR, operator);
  return { serial, operator, notes };
}

function recallOperator() {
  for (const id of ["next-operator", "new-operator"]) input(id).value = localStorage.getItem(OPERATOR) ?? "";
}

/** @type {(prefix: string, send: () => Promise<{ id: number, warnings: string[] }>) => Promise<void>} */
async function queue(prefix, send) {
  input(`${prefix}-send`).disabled = true;
  try {
    const { id, warnings } = await send();
    write("queued", [`Queued as campaign ${id}.`, ...warnings.map((warning) => `Warning: ${warning}.`)].join("\n"));
    byId("queued").dataset.id = `${id}`;
    write(`${prefix}-refused`, "");
    // What belongs to one unit must not be carried over to the next.
    for (const key of ["serial", "notes"]) input(`${prefix}-${key}`).value = "";
    input(`${prefix}-mounted`).checked = input("next-reference").checked = false;
    input("start").value = "";
    recallOperator();
    location.hash = "now";
    scrollTo(0, 0);
  } catch (error) {
    write(`${prefix}-refused`, error instanceof Refused ? `Not queued. ${error.message}` : explain(error));
  }
  input(`${prefix}-send`).disabled = false;
}

// A bare number gets the unit that stands beside its field.
/** @type {(id: string, unit: string) => string | undefined} */
function quantity(id, unit) {
  const text = isShown(id) ? typed(id) : "";
  return text ? JSON.stringify(/^[-+\d.,]+$/.test(text) ? `${text} ${unit}` : text) : undefined;
}

/** @type {(keys: Record<string, string | false | undefined>, between?: string) => string} */
function entries(keys, between = "\n") {
  return Object.entries(keys).flatMap(([key, value]) => (value ? `${key} = ${value}` : [])).join(between);
}

/** @type {(keys: Record<string, string | false | undefined>) => string | undefined} */
const inline = (keys) => entries(keys) && `{ ${entries(keys, ", ")} }`;
/** @type {(name: string, keys: Record<string, string | false | undefined>) => string} */
const table = (name, keys) => entries(keys) && `[${name}]\n${entries(keys)}`;

/** @type {(patterns: File[]) => string} */
function campaignText(patterns) {
  const [reference, span] = [input("reference").value, quantity("span", "MHz")];
  const reused = /^\d+$/.test(reference);
  const count = isShown("positions") && typed("positions");
  const step = quantity("position-step", "mm");
  const frequencies = typed("frequency").split(/;|, /).map((one) => JSON.stringify(one.trim()));
  const sphere = isShown("sphere") && input("sphere").checked;
  const parts = [
    entries({
      name: JSON.stringify(typed("name")),
      frequency: frequencies.length > 1 ? `[${frequencies.join(", ")}]` : frequencies[0],
      sweep: span && inline({ span, points: typed("sweep-points") || "41" }),
    }),
    table("scan", {
      mode: JSON.stringify(input("mode").value),
      settle: quantity("settle", "ms"),
      angle_step: quantity("angle-step", "deg"),
      positions: count ? inline({ start: quantity("position-start", "mm"), step, count }) : undefined,
      roll_step: sphere && quantity("roll-step", "deg"),
      polarisations: sphere && '["0 deg", "90 deg"]',
    }),
    table("reference", {
      run: reused && `"${reference}"`,
      gain: quantity("known-gain", "dBi"),
      pattern: reference === "measure" && JSON.stringify(patterns.map((file) => file.name)),
    }),
    table("limits", {
      gain: inline({ min: quantity("least-gain", "dBi"), max: quantity("most-gain", "dBi") }),
      beamwidth: inline({ min: quantity("least-width", "deg"), max: quantity("most-width", "deg") }),
      pointing: typed("pointing") && inline({ min: `"-${typed("pointing")} deg"`, max: quantity("pointing", "deg") }),
      front_to_back: inline({ min: quantity("least-back", "dB") }),
      side_lobe: inline({ max: quantity("most-lobe", "dB") }),
      efficiency: inline({ min: quantity("least-efficiency", "dB") }),
      golden: typed("golden") && inline({ run: `"${typed("golden")}"`, tolerance: quantity("tolerance", "dB") }),
    }),
  ];
  return `${parts.filter(Boolean).join("\n\n")}\n`;
}

async function sendNew() {
  const fromFile = input("from-file").checked;
  const chosen = (/** @type {string} */ id) => (isShown(id) ? [...(input(id).files ?? [])] : []);
  const others = [...chosen("pattern-files"), ...chosen("known-files")];
  const campaign = fromFile ? chosen("campaign-file")[0] : new File([campaignText(others)], FORM_FILE);
  const encoded = [...others, campaign].map(async (file) => [file.name, await base64(file)]);
  const submission = {
    campaign: campaign.name,
    files: Object.fromEntries(await Promise.all(encoded)),
    start: typed("start") ? new Date(typed("start")).toISOString() : null,
    mounted: input("new-mounted").checked,
    unit: unitOf("new"),
  };
  return post("campaigns", submission, TRANSFER_MS);
}

function sendNext() {
  const repeat = { unit: unitOf("next"), mounted: input("next-mounted").checked, new_reference: input("next-reference").checked };
  return post(`campaigns/${input("next-like").value}/repeat`, repeat, TRANSFER_MS);
}

// A hidden part is disabled too, so that its required fields do not stop the form.
function arrange() {
  const [fromFile, reference] = [input("from-file").checked, input("reference").value];
  const parts = { "file-part": fromFile, "form-part": !fromFile, "known-part": reference === "measure", "gain-part": reference === "gain" };
  for (const [id, shown] of Object.entries(parts)) Object.assign(byId(id), { hidden: !shown, disabled: !shown });
  byId("positions-part").classList.toggle("reused", /^\d+$/.test(reference));
  byId("roll-part").hidden = byId("efficiency-part").hidden = !input("sphere").checked;
  byId("tolerance-part").hidden = !typed("golden");
  const first = input("next-reference").checked ? "The reference antenna" : "It";
  write("next-first", `${first} is on the turntable: start at once`);
}

/** @type {(status: Status) => void} */
export function fitToRig({ axes }) {
  byId("positions-part").hidden = !axes.includes("slider");
  byId("sphere-part").hidden = !axes.includes("roll") || !axes.includes("polariser");
}

// The campaigns that can be repeated, and whose references can be reused.
/** @type {(waiting: Campaign[]) => Promise<void>} */
export async function offerModels(waiting) {
  if (!waiting.some(({ id }) => `${id}` === byId("queued").dataset.id)) write("queued", "");
  /** @type {Campaign[]} */
  const finished = await get(`results?search=finished&limit=${CHOICES}`).then((found) => found.campaigns, () => []);
  const all = [...waiting, ...finished].sort((a, b) => b.id - a.id);
  const latest = all.filter((one, at) => all.findIndex(({ name }) => name === one.name) === at);
  const isNew = latest[0]?.id !== models[0]?.id;
  models = latest;
  offerChoices("next-like", models.map(({ id, name }) => [`${id}`, `${name} (campaign ${id})`]));
  if (isNew && !typed("next-serial") && models.length) input("next-like").value = `${models[0].id}`;
  byId("next").hidden = !models.length;
  byId("first-steps").hidden = models.length > 0;
  const own = finished.filter((one) => !one.reference_run).map((one) => [`${one.id}`, `Reuse that of ${title(one)}, ${clock(one.ended ?? "")}`]);
  offerChoices("reference", [["measure", "One whose pattern is known"], ["gain", "One whose gain is known"], ...own, ["none", "None: the shape alone, with no gain"]]);
  const trusted = finished.filter((one) => one.report && one.verdict === "good");
  offerChoices("golden", [["", "None"], ...trusted.map((one) => [`${one.id}`, `${title(one)} (campaign ${one.id})`])]);
  arrange();
}

for (const [id, send] of Object.entries({ new: sendNew, next: sendNext })) {
  form(id).onchange = arrange;
  form(id).onsubmit = (event) => {
    event.preventDefault();
    queue(id, send);
  };
}
recallOperator();
