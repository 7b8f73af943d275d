// The daemon's state, its instruments, its queue and its log.

import { button, byId, capital, clock, dotted, element, list, note, row, tag, title, write } from "./dom.js";
import { reasonOf } from "./mistake.js";

const HEALTH = { ok: "OK", fault: "Fault", unknown: "Not in use" };
const DISMISSED = "quietzone-dismissed";

/** @type {(seconds: number) => string} */
function span(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 90) return `${seconds} s`;
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** @type {(progress: Progress) => string} */
function timeLeft({ seconds_left, by_hand, finish }) {
  if (seconds_left === null) return "";
  if (by_hand) return `About ${span(seconds_left)} left at your pace`;
  return `${span(seconds_left)} of measuring left${finish ? `, until about ${clock(finish)}` : ""}`;
}

/** @type {(status: Status) => void} */
export function showStatus({ state, headline, detail, start, progress, instruments, unconfirmed, level_unit, simulated, version }) {
  document.body.dataset.state = state;
  byId("state").classList.toggle("troubled", instruments.some((one) => one.health === "fault"));
  byId("state").classList.toggle("alarm", unconfirmed.length > 0);
  write("headline", headline);
  write("detail", start ? `It starts at ${clock(start)}.` : detail);
  write("plot-title", `Received level in ${level_unit}`);
  write("version", `quietzone ${version}`);
  byId("simulated").hidden = !simulated;
  byId("progress").hidden = !progress;
  document.title = `${headline} · quietzone`;
  if (progress) {
    const { done, total, finish } = progress;
    const percent = Math.floor((100 * done) / Math.max(total, 1));
    Object.assign(byId("bar"), { max: total, value: done });
    write("points", `${percent} % · ${done.toLocaleString()} of ${total.toLocaleString()} points`);
    write("finish", done === total ? "" : timeLeft(progress));
    if (finish) document.title = `${percent} % · ${document.title}`;
  }
  const isLive = ["running", "operator", "aiming"].includes(state);
  const rows = instruments.map(({ role, health, detail, at }) => {
    const seen = at && !isLive ? `${HEALTH[health]} at ${clock(at)}` : HEALTH[health];
    return row([element("b", {}, role), note(detail ?? "Contacted when needed")], tag(health, seen));
  });
  const shown = byId("instruments");
  if (shown.textContent !== rows.map((one) => one.textContent).join("")) shown.replaceChildren(...rows);
}

/** @type {(events: LogLine[]) => void} */
export function showEvents(events) {
  /** @param {LogLine} line */
  const line = ({ at, level, message }) =>
    element("li", { className: level }, element("time", {}, clock(at)), capital(message));
  list("events", events.map(line).reverse(), "Nothing has happened since the daemon started.");
}

// The campaigns that could not start stay in sight until they are dismissed, whatever runs next.
/** @type {(failed: Campaign[]) => void} */
export function showFailures(failed) {
  const seen = localStorage.getItem(DISMISSED)?.split(",") ?? [];
  const key = (/** @type {Campaign} */ { id, ended }) => `${id} ${ended}`;
  const news = failed.filter((campaign) => !seen.includes(key(campaign)));
  const rows = news.map((it) => row([element("b", {}, `${title(it)} (campaign ${it.id})`), element("p", { className: "why" }, reasonOf(it.message ?? ""))]));
  write("failed-title", news.length > 1 ? `${news.length} campaigns could not start` : "A campaign could not start");
  byId("failed").replaceChildren(...rows);
  byId("failed-card").hidden = !news.length;
  byId("failed-dismiss").onclick = () => {
    localStorage.setItem(DISMISSED, failed.map(key).join());
    showFailures(failed);
  };
}

/** @type {(waiting: Campaign[], onAbort: (campaign: Campaign) => void) => void} */
export function showQueue(waiting, onAbort) {
  const ordered = [...waiting].sort((a, b) => Number(Boolean(b.started)) - Number(Boolean(a.started)));
  const rows = ordered.map((campaign) => {
    const { id, state, start, started, mounted, reference_run } = campaign;
    const facts = [
      `Campaign ${id}`,
      started ? `started ${clock(started)}` : start && `not before ${clock(start)}`,
      mounted && "antenna mounted",
      reference_run && `reference from campaign ${reference_run}`,
    ];
    const abort = button(started ? "Abort" : "Remove", () => onAbort(campaign), "link");
    const badge = tag(state, state === "running" ? "In progress" : undefined);
    return row([element("b", {}, title(campaign))], badge, abort, note(dotted(facts)));
  });
  byId("queue").replaceChildren(...rows);
  byId("queue-card").hidden = !rows.length;
}
