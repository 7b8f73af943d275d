// Starting a campaign: the next unit, from the form, or from a file.

import { Refused, TRANSFER_MS, base64, explain, post } from "./api.js";
import { byId, clock, form, input, offerChoices, title, typed, write } from "./dom.js";
import { arrangeForm, blame, campaignLines, campaignText, isShown } from "./form.js";
import { FORM_FILE, clearMistake, reasonOf, showMistake } from "./mistake.js";

const OPERATOR = "quietzone-operator";
const AGAIN = "It may be queued all the same. Press the button again: it will not be queued twice.";
const MODEL = "quietzone-model";

/** @type {Choice[]} */
let models = [];
// What the next unit is measured like. Only the person at this page changes it.
/** @type {Choice | null | undefined} */
let model = JSON.parse(sessionStorage.getItem(MODEL) ?? "null") ?? undefined;
// The last request that got no answer. Sent again under the same key, it is carried out once.
let unanswered = { request: "", key: "" };
// Whether the operator's name in the New form was typed there, and not merely remembered.
let isOperatorTyped = false;
// What the New form was last sent as. A file has no such lines.
/** @type {Line[]} */
let sent = [];

/** @type {(prefix: string) => Unit} */
function unitOf(prefix) {
  const [serial, operator, notes] = ["serial", "operator", "notes"].map((key) => typed(`${prefix}-${key}`));
  if (!isLeftToFile(prefix)) localStorage.setItem(OPERATOR, operator);
  return { serial, operator, notes };
}

// A campaign file may name its own operator, which a remembered name must not replace.
const isLeftToFile = (/** @type {string} */ prefix) => prefix === "new" && input("from-file").checked && !typed("new-operator");

function recallOperator() {
  const [remembered, fromFile] = [localStorage.getItem(OPERATOR) ?? "", input("from-file").checked];
  if (!isOperatorTyped) input("new-operator").value = fromFile ? "" : remembered;
  input("new-operator").placeholder = fromFile ? "As in the file" : "";
  return remembered;
}

/** @type {(path: string, content: object) => Promise<Accepted>} */
async function sendOnce(path, content) {
  const request = JSON.stringify([path, content]);
  if (request !== unanswered.request) unanswered = { request, key: crypto.getRandomValues(new Uint32Array(4)).join("-") };
  const accepted = await post(path, content, TRANSFER_MS, { "Idempotency-Key": unanswered.key });
  unanswered = { request: "", key: "" };
  return accepted;
}

// The field that a refusal is about, if any is, and the reason.
/** @type {(prefix: string, message: string) => [string | undefined, string]} */
function mistakeIn(prefix, message) {
  const ofUnit = /^the (serial|operator|notes) (is|are) /.exec(message)?.[1] ?? (/is already in the queue/.test(message) && "serial");
  if (ofUnit) return [`${prefix}-${ofUnit}`, reasonOf(message)];
  if (message.startsWith("the start time")) return ["start", reasonOf(message)];
  if (prefix === "next") return [/no reference antenna of its own/.test(message) ? "next-reference" : "next-like", reasonOf(message)];
  return sent.length ? blame(sent, message) : [/did not come with/.test(message) ? "pattern-files" : "campaign-file", reasonOf(message)];
}

/** @type {(prefix: string, send: () => Promise<Accepted>) => Promise<void>} */
async function queue(prefix, send) {
  if (byId(`${prefix}-send`).ariaDisabled) return;
  // Not `disabled`, which would take the focus from it.
  byId(`${prefix}-send`).ariaDisabled = "true";
  clearMistake(prefix);
  try {
    const { id, name, warnings } = await send();
    // After a campaign of another name, the next unit may be of either kind, so the page asks.
    choose(prefix === "next" || !model || model.name === name ? { id, name } : null);
    write("queued", [`Queued as campaign ${id}.`, ...warnings.map((warning) => `Warning: ${warning}.`)].join("\n"));
    byId("queued").dataset.id = `${id}`;
    write(`${prefix}-refused`, "");
    // What belongs to one unit must not be carried over to the next.
    for (const key of ["serial", "notes"]) input(`${prefix}-${key}`).value = "";
    input(`${prefix}-mounted`).checked = input("next-reference").checked = false;
    input("start").value = "";
    isOperatorTyped = false;
    input("next-operator").value = recallOperator();
    location.hash = "now";
    scrollTo(0, 0);
  } catch (error) {
    // A proxy that lost the daemon's answer gives one of these in its place.
    const isRefused = error instanceof Refused && ![502, 504].includes(error.status);
    if (isRefused) {
      // Only these are about what was typed.
      const [field, reason] = [0, 400, 409].includes(error.status) ? mistakeIn(prefix, error.message) : [undefined, explain(error)];
      showMistake(prefix, `${prefix}-refused`, field, reason);
    }
    write(`${prefix}-refused`, isRefused ? `Not queued. ${byId(`${prefix}-refused`).textContent}` : `${explain(error)} ${AGAIN}`);
  }
  byId(`${prefix}-send`).ariaDisabled = null;
}

async function sendNew() {
  const fromFile = input("from-file").checked;
  const chosen = (/** @type {string} */ id) => (isShown(id) ? [...(input(id).files ?? [])] : []);
  const others = [...chosen("pattern-files"), ...chosen("known-files"), ...chosen("probe-file")];
  sent = fromFile ? [] : campaignLines(others);
  const campaign = fromFile ? chosen("campaign-file")[0] : new File([campaignText(sent)], FORM_FILE);
  const encoded = [...others, campaign].map(async (file) => [file.name, await base64(file)]);
  const submission = {
    campaign: campaign.name,
    files: Object.fromEntries(await Promise.all(encoded)),
    start: typed("start") ? new Date(typed("start")).toISOString() : null,
    mounted: input("new-mounted").checked,
    unit: unitOf("new"),
  };
  return sendOnce("campaigns", submission);
}

function sendNext() {
  const repeat = { unit: unitOf("next"), mounted: input("next-mounted").checked, new_reference: input("next-reference").checked };
  return sendOnce(`campaigns/${input("next-like").value}/repeat`, repeat);
}

function arrange() {
  arrangeForm();
  const first = input("next-reference").checked ? "The reference antenna" : "It";
  write("next-first", `${first} is on the turntable: start at once`);
}

/** @type {(chosen: Choice | null) => void} */
function choose(chosen) {
  model = chosen;
  sessionStorage.setItem(MODEL, JSON.stringify(chosen));
  const listed = chosen && !models.some(({ id }) => id === chosen.id) ? [chosen, ...models] : models;
  offerChoices("next-like", [["", "Choose…"], ...listed.map(({ id, name }) => [`${id}`, `${name} (campaign ${id})`])]);
  input("next-like").value = `${chosen?.id ?? ""}`;
}

// What is chosen stays in its list, even once the daemon no longer offers it.
/** @type {(id: string, choices: string[][]) => void} */
function offerKeeping(id, choices) {
  const [chosen] = /** @type {HTMLSelectElement} */ (byId(id)).selectedOptions;
  const isGone = chosen && !choices.some(([value]) => value === chosen.value);
  offerChoices(id, isGone ? [...choices, [chosen.value, chosen.text]] : choices);
}

// The campaigns that can be repeated, and whose references can be reused.
/** @type {(queue: Queue) => void} */
export function offerModels({ waiting, choices: { like, reference, golden } }) {
  if (!waiting.some(({ id }) => `${id}` === byId("queued").dataset.id)) write("queued", "");
  models = like;
  // A page that is new to this daemon chooses by itself only if there is nothing to get wrong.
  if (like.length) choose(model === undefined && like.length === 1 ? like[0] : (model ?? null));
  byId("next").hidden = !like.length;
  byId("first-steps").hidden = like.length > 0;
  const own = reference.map((one) => [`${one.id}`, `Reuse that of ${title(one)}, ${clock(one.ended ?? "")}`]);
  const without = [["through", "None: a through, and the probe's gain"], ["calibrate", "None: calibrate unknown antennas"], ["none", "None: the shape alone, with no gain"]];
  offerKeeping("reference", [["measure", "One whose pattern is known"], ["gain", "One whose gain is known"], ...own, ...without]);
  offerKeeping("golden", [["", "None"], ...golden.map((one) => [`${one.id}`, `${title(one)} (campaign ${one.id})`])]);
  arrange();
}

for (const [id, send] of Object.entries({ new: sendNew, next: sendNext })) {
  form(id).onchange = arrange;
  form(id).onsubmit = (event) => {
    event.preventDefault();
    queue(id, send);
  };
}
byId("next-like").onchange = () => choose([model, ...models].find((one) => `${one?.id}` === input("next-like").value) ?? null);
byId("new-operator").oninput = () => (isOperatorTyped = true);
byId("from-file").onchange = byId("from-form").onchange = recallOperator;
input("next-operator").value = recallOperator();
