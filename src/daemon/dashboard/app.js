// The dashboard's views, its contact with the daemon, and the orders that stop and continue.

import { offerAiming, showAim } from "./aim.js";
import { explain, follow, post } from "./api.js";
import { showCommissioning } from "./commission.js";
import { button, byId, capital, clock, input, title, typed, write } from "./dom.js";
import { fitToRig } from "./form.js";
import { showReadings } from "./live.js";
import { refreshPast } from "./past.js";
import { showResult } from "./result.js";
import { admitted, askForToken } from "./session.js";
import { offerModels } from "./start.js";
import { showEvents, showFailures, showQueue, showStatus } from "./status.js";

// A new question's button is dead for this long, so that the second half of a double click, or a
// press meant for the question before, does not answer it.
const ARMING_MS = 1200;
const VIEWS = ["now", "aim", "measure", "results", "rig"];

const answer = input("answer");

/** @type {{ status: Status | null, queue: Queue | null, cuts: Cut[], cut: Cut | null, heard: Date | null }} */
const latest = { status: null, queue: null, cuts: [], cut: null, heard: null };
/** @type {Prompt | null} */
let prompt = null;
let arming = 0;

/** @type {(words: string) => void} */
function warn(words) {
  write("problem-text", words);
  byId("problem").hidden = false;
}

/** @type {(path: string, content: object | undefined, whenFailed: string) => Promise<boolean>} */
async function order(path, content, whenFailed) {
  byId("problem").hidden = true;
  try {
    await post(`${path}?past=0`, content);
    return true;
  } catch (error) {
    warn(`${whenFailed} ${explain(error)}`);
    return false;
  }
}

/** @type {(next: Prompt | null) => void} */
function offer(next) {
  if (next?.id === prompt?.id) return;
  prompt = next;
  answer.hidden = !next || Boolean(next.replies);
  write("answer", next?.answer ?? "");
  offerAiming(next);
  byId("reply").hidden = !next?.replies;
  byId("reply-angle-part").hidden = !next?.wants_angle;
  input("reply-angle").value = "";
  const send = (/** @type {string} */ reply) => respond(`${typed("reply-angle")} ${reply}`.trim());
  byId("replies").replaceChildren(...(next?.replies ?? []).map(([words, reply]) => button(words, () => send(reply), "primary")));
  arm(false);
  clearTimeout(arming);
  arming = setTimeout(() => arm(true), ARMING_MS);
}

/** @type {(isArmed: boolean) => void} */
function arm(isArmed) {
  answer.disabled = input("reply").disabled = !isArmed;
}

/** @type {(reply: string) => Promise<void>} */
async function respond(reply) {
  const id = prompt?.id;
  arm(false);
  const done = await order("continue", { prompt: id, reply }, "The answer was not taken.");
  if (!done && prompt?.id === id) arm(true);
}

/** @type {(campaign: Campaign) => void} */
function abort(campaign) {
  const { id, started, reference_run } = campaign;
  const question = started
    ? `Abort "${title(campaign)}"? It cannot be continued afterwards. What it has measured is kept.`
    : `Remove "${title(campaign)}" from the queue?`;
  const isAwaited = !reference_run && latest.queue?.waiting.some((one) => one.reference_run === id);
  const batch = isAwaited ? "\n\nOther campaigns wait for its reference. Unless that is finished, the next of them will measure it." : "";
  if (!confirm(question + batch)) return;
  // It may start while the question is shown, and `remove` then leaves it alone.
  order(`campaigns/${id}/${started ? "abort" : "remove"}`, undefined, `It was not ${started ? "aborted" : "removed"}.`);
}

// The readings while a campaign has the rig, and otherwise the last result.
function draw() {
  const { status, queue, cuts, cut } = latest;
  const isMeasuring = Boolean(status?.campaign);
  byId("plot-card").hidden = !isMeasuring;
  byId("last-card").hidden = !queue?.last || (isMeasuring && Boolean(cut));
  if (!status || !isMeasuring || document.hidden) return;
  byId("plot-card").hidden = !byId("last-card").hidden;
  showReadings(cuts, cut, status.axes.includes("slider"));
}

/** @type {(queue: Queue) => void} */
function onQueue(queue) {
  const before = latest.queue;
  latest.queue = queue;
  showQueue(queue.waiting, abort);
  showFailures(queue.failed);
  offerModels(queue);
  const isSame = queue.last?.id === before?.last?.id && queue.last?.result_written === before?.last?.result_written;
  if (queue.last && !isSame) showResult(byId("last"), queue.last);
  if (queue.revision !== before?.revision) refreshPast();
}

/** @type {(event: StreamEvent) => void} */
function onEvent({ name, data }) {
  latest.heard = new Date();
  if (name === "status") {
    latest.status = data;
    const unfollowed = admitted();
    if (unfollowed) warn(unfollowed);
    for (const show of [showStatus, showAim, showCommissioning, fitToRig]) show(data);
    offer(data.prompt);
    byId("lost").hidden = true;
    byId("stop").hidden = byId("main").hidden = byId("views").hidden = false;
    document.body.classList.remove("lost");
  } else if (name === "events") {
    showEvents(data);
  } else if (name === "queue") {
    onQueue(data);
  } else if (name === "cut" || name === "cuts") {
    Object.assign(latest, { [name]: data });
  }
  if (name !== "ping" && name !== "events") draw();
}

/** @type {(why?: string) => void} */
function onLost(why) {
  const since = latest.heard ? ` since ${clock(latest.heard)}. This page is out of date` : "";
  write("lost", `No contact with the daemon${since}. ${why ? `${capital(why)}. ` : ""}Trying again…`);
  // An order may get through where a stream does not, as when there are too many viewers.
  byId("lost").hidden = byId("stop").hidden = false;
  document.body.classList.add("lost");
  document.title = "No contact · quietzone";
  latest.queue = null;
  offer(null);
}

async function connect() {
  for (;;) {
    await follow(onEvent, onLost);
    byId("lost").hidden = byId("stop").hidden = byId("main").hidden = byId("views").hidden = true;
    byId("simulated").hidden = byId("rf-flag").hidden = true;
    document.title = "Sign in · quietzone";
    await askForToken();
  }
}

function showView() {
  const chosen = VIEWS.find((view) => location.hash === `#${view}`) ?? VIEWS[0];
  document.body.dataset.view = chosen;
  for (const view of VIEWS) {
    byId(`${view}-view`).hidden = view !== chosen;
    byId(`to-${view}`).setAttribute("aria-current", view === chosen ? "page" : "false");
  }
  scrollTo(0, 0);
}

byId("dismiss").onclick = () => (byId("problem").hidden = true);
byId("stop").onclick = () => order("pause", undefined, "The rig may still be moving: stop it by hand.");
answer.onclick = () => respond("");
document.onvisibilitychange = draw;
window.onhashchange = showView;

showView();
connect();
