// The form for a new campaign: which of its fields apply, and the campaign file that it stands for.

import { byId, input, typed } from "./dom.js";
import { lineOf, reasonOf } from "./mistake.js";

/** @type {Status["devices"]} */
let devices = "never";

export const isShown = (/** @type {string} */ id) => !byId(id).closest("[hidden], .reused");
const given = (/** @type {string} */ id) => (isShown(id) ? typed(id) : "");
const quoted = (/** @type {string} */ text) => text && JSON.stringify(text);
const listed = (/** @type {string[]} */ items) => (items.length ? JSON.stringify(items) : "");
const parts = (/** @type {string} */ id, /** @type {RegExp} */ between) => given(id).split(between).map((it) => it.trim()).filter(Boolean);

// A bare number gets the unit that stands beside its field.
/** @type {(key: string, id: string, unit: string, text?: string) => Line} */
const quantity = (key, id, unit, text = given(id)) => [key, id, quoted(/^[-+\d.,]+$/.test(text) ? `${text} ${unit}` : text)];
/** @type {(name: string, id: string, lines: Line[], isKept?: boolean) => Line[]} */
const table = (name, id, lines, isKept = lines.some(([, , value]) => value)) => (isKept ? [[`[${name}]`, id, ""], ...lines] : []);
/** @type {(isMeant: unknown, ...lines: Line[]) => Line[]} */
const only = (isMeant, ...lines) => (isMeant ? lines : []);

// Each line has one key, so that the line which the daemon refuses tells the field.
/** @type {(patterns: File[]) => Line[]} */
export function campaignLines(patterns) {
  const [reference, frequencies] = [input("reference").value, parts("frequency", /;|, /)];
  const sphere = isShown("sphere") && input("sphere").checked;
  /** @type {Line[]} */
  const lines = [
    ["name", "name", JSON.stringify(typed("name"))],
    ["frequency", "frequency", frequencies.length === 1 ? quoted(frequencies[0]) : JSON.stringify(frequencies)],
    ...only(given("span"), quantity("sweep.span", "span", "MHz"), ["sweep.points", "sweep-points", given("sweep-points") || "41"]),
    ...table("device", "radio", [["states", "states", listed(parts("states", /[;,]/))]], isRadio()),
    ...table("scan", "angle-step", [
      ["mode", "mode", quoted(given("mode"))],
      quantity("settle", "settle", "ms"),
      quantity("angle_step", "angle-step", "deg"),
      ["repeats", "repeats", given("repeats")],
      ...only(given("positions"), ["positions.count", "positions", given("positions")], quantity("positions.start", "position-start", "mm"), quantity("positions.step", "position-step", "mm")),
      ...only(sphere, quantity("roll_step", "roll-step", "deg"), ["polarisations", "sphere", listed(["0 deg", "90 deg"])]),
    ]),
    ...table("reference", isShown("input-power") ? "input-power" : "reference", [
      ...only(/^\d+$/.test(reference), ["run", "reference", quoted(reference)]),
      quantity("gain", "known-gain", "dBi"),
      ...only(reference === "measure", ["pattern", "known-files", listed(patterns.map((file) => file.name))]),
      quantity("input_power", "input-power", "dBm"),
    ]),
    ...table("through", reference === "through" ? "probe-gain" : "unknown", [
      reference === "through" && patterns.length ? ["probe_gain", "probe-file", quoted(patterns[0].name)] : quantity("probe_gain", "probe-gain", "dBi"),
      ["antennas", "unknown", listed(parts("unknown", /[;,]/))],
      quantity("attenuation", "attenuation", "dB"),
    ], isShown("attenuation")),
    ...table("match", "match", [["port", "match-port", given("match-port")]]),
    ...table("range", "distance", [
      quantity("distance", "distance", "m"),
      quantity("reference_ahead", "reference-ahead", "mm"),
      quantity("aut_ahead", "aut-ahead", "mm"),
      quantity("aut_width", "aut-width", "mm"),
      quantity("aut_height", "aut-height", "mm"),
    ]),
    ...table("limits", "", [
      quantity("gain.min", "least-gain", "dBi"),
      quantity("gain.max", "most-gain", "dBi"),
      quantity("eirp.min", "least-eirp", "dBm"),
      quantity("eirp.max", "most-eirp", "dBm"),
      quantity("beamwidth.min", "least-width", "deg"),
      quantity("beamwidth.max", "most-width", "deg"),
      ...only(given("pointing"), quantity("pointing.min", "pointing", "deg", `-${given("pointing")}`), quantity("pointing.max", "pointing", "deg")),
      quantity("front_to_back.min", "least-back", "dB"),
      quantity("side_lobe.max", "most-lobe", "dB"),
      quantity("return_loss.min", "least-return-loss", "dB"),
      ["vswr.max", "most-vswr", given("most-vswr") && `${Number(given("most-vswr"))}`],
      quantity("efficiency.min", "least-efficiency", "dB"),
      quantity("trp.min", "least-trp", "dBm"),
      ...only(given("golden"), ["golden.run", "golden", quoted(given("golden"))], quantity("golden.tolerance", "tolerance", "dB")),
    ]),
  ];
  return lines.filter(([key, , value]) => value || key.startsWith("["));
}

/** @type {(lines: Line[]) => string} */
export const campaignText = (lines) => lines.map(([key, , value]) => (value ? `${key} = ${value}\n` : `${key}\n`)).join("");

// Advice that is worded for a file, as it applies to the form.
/** @type {[RegExp, string][]} */
const REWORDED = [
  [/[Gg]ive `min`, `max`, or both with `min` the lower/, "The least must be below the most"],
  [/Add one, give its `peak_gain` if its pattern is relative/, "Choose one"],
  [/Give either the probe's gain, like.*/, "Give the probe's gain, or a file with it."],
  [/Remove \[match\]/, "Clear this box"],
  [/, and set `port = 1`/, ", and choose port 1"],
  [/ For an S11 under.*/, ""],
  [/, like \w+ = "([^"]*)"/g, ", like $1"],
  [/ under \[\w+\]/g, ""],
  [/\[(\w+)\]/g, "$1"],
  [/`(\w+)_(\w+)`/g, "$1 $2"],
  [/`(\w+)`/g, "$1"],
];

// What is left out has no line, so the daemon blames another. Each is that line's key, words of the
// reason, and the field that wants filling.
/** @type {[string, RegExp, string][]} */
const LEFT_OUT = [
  ["[scan]", /position|slider/, "positions"],
  ["[through]", /rests on the distance/, "distance"],
  ["[through]", /attenuator/, "attenuation"],
  ["[through]", /generator|device/, "reference"],
  ["antennas", /Add a `sweep`/, "span"],
];

// The field that a refusal of these lines is about, if any is, and the reason.
/** @type {(lines: Line[], message: string) => [string | undefined, string]} */
export function blame(lines, message) {
  const reason = REWORDED.reduce((words, [old, better]) => words.replace(old, better), reasonOf(message));
  const [key, id] = lines[lineOf(message) - 1] ?? [];
  const missed = LEFT_OUT.find(([blamed, words, field]) => blamed === key && words.test(message) && isShown(field));
  return [missed?.[2] ?? (id || (/golden/.test(message) ? "golden" : undefined)), reason];
}

const isRadio = () => devices === "always" || devices === "controlled" || (devices === "optional" && input("radio").checked);

// A hidden part is disabled too, so that its required fields do not stop the form.
export function arrangeForm() {
  const [fromFile, reference, sphere, radio] = [input("from-file").checked, input("reference").value, input("sphere").checked, isRadio()];
  const isMeasured = ["measure", "gain"].includes(reference);
  const match = input("match").checked && !radio;
  const shown = {
    "file-part": fromFile,
    "form-part": !fromFile,
    "known-part": reference === "measure",
    "gain-part": reference === "gain",
    "probe-part": reference === "through",
    "unknown-part": reference === "calibrate",
    "through-part": ["through", "calibrate"].includes(reference),
    "limits-title": reference !== "calibrate",
    "limits-part": reference !== "calibrate",
    "input-part": radio && (isMeasured || /^\d+$/.test(reference)),
    "radio-choice": devices === "optional",
    "states-part": devices === "controlled",
    "match-part": match,
    "return-loss-part": match,
    "vswr-part": match,
    "roll-part": sphere,
    "efficiency-part": sphere && !radio,
    "trp-part": sphere && radio,
    "tolerance-part": typed("golden") !== "",
  };
  for (const [id, is] of Object.entries(shown)) Object.assign(byId(id), { hidden: !is, disabled: !is });
  for (const [css, is] of Object.entries({ ".with-port": !radio, ".of-radio": radio })) {
    for (const label of byId("new").querySelectorAll(css)) Object.assign(label, { hidden: !is });
  }
  Object.assign(input("input-power"), { required: isMeasured, placeholder: isMeasured ? "After the cable's loss" : "As in that run" });
  byId("positions-part").classList.toggle("reused", /^\d+$/.test(reference));
}

/** @type {(status: Status) => void} */
export function fitToRig(status) {
  byId("positions-part").hidden = !status.axes.includes("slider");
  byId("sphere-part").hidden = !status.axes.includes("roll") || !status.axes.includes("polariser");
  if (devices === status.devices) return;
  devices = status.devices;
  arrangeForm();
}
