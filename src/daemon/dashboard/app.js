// The dashboard's state and its buttons.

import { Refused, base64, follow, get, hasToken, post, signIn } from "./api.js";
import { drawCuts, drawGrid } from "./plot.js";
import { byId, capital, clock, showCampaigns, showEvents, showStatus, write } from "./views.js";

// A new question's button is dead for this long, so that the second half of a double click, or a
// press meant for the question before, does not answer it.
const ARMING_MS = 1200;
const UPLOAD_MS = 120000;

const input = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (byId(id));
const form = (/** @type {string} */ id) => /** @type {HTMLFormElement} */ (byId(id));
const [answer, send] = /** @type {HTMLButtonElement[]} */ ([byId("answer"), byId("send")]);

/** @type {{ campaigns: Campaign[], cuts: Cut[], cut: Cut | null, heard: Date | null, allPast: boolean }} */
const latest = { campaigns: [], cuts: [], cut: null, heard: null, allPast: false };
/** @type {Prompt | null} */
let prompt = null;
let arming = 0;

/** @type {(error: unknown) => string} */
function explain(error) {
  return error instanceof Refused ? `${capital(error.message)}.` : "The daemon did not answer.";
}

/** @type {(path: string, content: object | undefined, whenFailed: string) => Promise<boolean>} */
async function order(path, content, whenFailed) {
  byId("problem").hidden = true;
  try {
    await post(path, content);
    return true;
  } catch (error) {
    write("problem-text", `${whenFailed} ${explain(error)}`);
    byId("problem").hidden = false;
    return false;
  }
}

/** @type {(next: Prompt | null) => void} */
function offer(next) {
  if (next?.id === prompt?.id) return;
  prompt = next;
  Object.assign(answer, { hidden: !next, disabled: true, textContent: next?.answer ?? "" });
  clearTimeout(arming);
  arming = setTimeout(() => (answer.disabled = false), ARMING_MS);
}

function listCampaigns() {
  showCampaigns(latest.campaigns, latest.allPast, {
    filesOf: (id) => get(`campaigns/${id}`).then((one) => one.files, () => []),
    onAbort({ id, name, started }) {
      const question = started
        ? `Abort "${name}"? It cannot be continued afterwards. What it has measured is kept.`
        : `Remove "${name}" from the queue?`;
      if (confirm(question)) order(`campaigns/${id}/abort`, undefined, "It was not aborted.");
    },
  });
}

/** @type {(event: StreamEvent) => void} */
function onEvent({ name, data }) {
  latest.heard = new Date();
  if (name === "status") {
    showStatus(data);
    offer(data.prompt);
    byId("lost").hidden = true;
    byId("stop").hidden = byId("main").hidden = false;
    document.body.classList.remove("lost");
  } else if (name === "events") {
    showEvents(data);
  } else if (name === "campaigns") {
    latest.campaigns = data;
    listCampaigns();
  } else if (name === "cut" || name === "cuts") {
    Object.assign(latest, { [name]: data });
    if (!document.hidden) drawCuts(latest.cuts, latest.cut);
  }
}

/** @type {(why?: string) => void} */
function onLost(why) {
  const since = latest.heard ? ` since ${clock(latest.heard)}. This page is out of date` : "";
  write("lost", `No contact with the daemon${since}. ${why ? `${capital(why)}. ` : ""}Trying again…`);
  byId("lost").hidden = false;
  document.body.classList.add("lost");
  document.title = "No contact · quietzone";
  offer(null);
}

async function connect() {
  byId("sign-in").hidden = true;
  await follow(onEvent, onLost);
  byId("lost").hidden = byId("stop").hidden = byId("main").hidden = true;
  byId("wrong-token").hidden = !hasToken();
  byId("sign-in").hidden = false;
  byId("token").focus();
}

/** @type {(event: Event) => Promise<void>} */
async function submit(event) {
  event.preventDefault();
  const [campaign] = input("campaign-file").files ?? [];
  const chosen = [...(input("pattern-files").files ?? []), campaign];
  const start = input("start").value;
  send.disabled = true;
  try {
    const encoded = chosen.map(async (file) => [file.name, await base64(file)]);
    const submission = {
      campaign: campaign.name,
      files: Object.fromEntries(await Promise.all(encoded)),
      start: start ? new Date(start).toISOString() : null,
      mounted: input("mounted").checked,
    };
    const { id, warnings } = await post("campaigns", submission, UPLOAD_MS);
    const notes = warnings.map((/** @type {string} */ warning) => `Warning: ${warning}.`);
    write("submitted", [`Queued as campaign ${id}.`, ...notes].join("\n"));
    byId("submitted").className = "note";
    form("submit").reset();
  } catch (error) {
    write("submitted", error instanceof Refused ? `Not queued: ${error.message}` : explain(error));
    byId("submitted").className = "note fault";
  }
  send.disabled = false;
}

byId("submit").onsubmit = submit;
byId("dismiss").onclick = () => (byId("problem").hidden = true);
byId("stop").onclick = () => order("pause", undefined, "The rig may still be moving: stop it by hand.");
answer.onclick = async () => {
  const id = prompt?.id;
  answer.disabled = true;
  const done = await order("continue", { prompt: id }, "The answer was not taken.");
  if (!done && prompt?.id === id) answer.disabled = false;
};
byId("more").onclick = () => {
  latest.allPast = true;
  listCampaigns();
};
byId("sign-in").onsubmit = (event) => {
  event.preventDefault();
  signIn(input("token").value);
  form("sign-in").reset();
  connect();
};
document.onvisibilitychange = () => drawCuts(latest.cuts, latest.cut);

drawGrid();
connect();
