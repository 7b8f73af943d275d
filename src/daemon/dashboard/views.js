// From the daemon's JSON to the page. Text only ever goes in as text nodes, never as markup.

const PAST_SHOWN = 6;
const HEALTH = { ok: "OK", fault: "Fault", unknown: "Not in use" };

/** @type {(id: string) => HTMLElement} */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/** @type {(name: string, properties: object, ...children: Child[]) => HTMLElement} */
function element(name, properties, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children.flatMap((child) => child || []));
  return made;
}

/** @type {(words: string) => string} */
export const capital = (words) => words.charAt(0).toUpperCase() + words.slice(1);
/** @type {(words: string) => HTMLElement} */
const note = (words) => element("p", { className: "note" }, words);
/** @type {(kind: string, words?: string) => HTMLElement} */
const tag = (kind, words = capital(kind)) => element("span", { className: `tag ${kind}` }, words);
/** @type {(main: Child[], ...aside: Child[]) => HTMLElement} */
const row = (main, ...aside) => element("li", {}, element("div", {}, ...main), ...aside);

/** @type {(id: string, rows: HTMLElement[], whenEmpty: string) => void} */
function list(id, rows, whenEmpty) {
  byId(id).replaceChildren(...(rows.length ? rows : [element("li", {}, note(whenEmpty))]));
}

// Leaves unchanged text alone, so that it stays selected and is not read aloud again.
/** @type {(id: string, words: string) => void} */
export function write(id, words) {
  if (byId(id).textContent !== words) byId(id).textContent = words;
}

// In the viewer's own time zone, with the day unless it is today.
/** @type {(time: string | Date) => string} */
export function clock(time) {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  /** @type {Intl.DateTimeFormatOptions} */
  const day = isToday ? {} : { day: "numeric", month: "short" };
  return date.toLocaleString([], { ...day, hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
}

/** @type {(seconds: number) => string} */
function span(seconds) {
  const minutes = Math.round(seconds / 60);
  if (seconds < 90) return `${seconds} s`;
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** @type {(status: Status) => void} */
export function showStatus({ state, headline, detail, progress, instruments, simulated, version }) {
  byId("state").dataset.state = state;
  byId("state").classList.toggle("troubled", instruments.some((one) => one.health === "fault"));
  write("headline", headline);
  write("detail", detail);
  write("version", `quietzone ${version}`);
  byId("simulated").hidden = !simulated;
  byId("progress").hidden = !progress;
  document.title = `${headline} · quietzone`;
  if (progress) {
    const { done, total, seconds_left, finish } = progress;
    const percent = Math.floor((100 * done) / Math.max(total, 1));
    Object.assign(byId("bar"), { max: total, value: done });
    write("points", `${percent} % · ${done.toLocaleString()} of ${total.toLocaleString()} points`);
    const left = `${span(seconds_left)} of measuring left`;
    write("finish", done === total ? "" : finish ? `${left}, until about ${clock(finish)}` : left);
    if (finish) document.title = `${percent} % · ${document.title}`;
  }
  const isLive = state === "running" || state === "operator";
  const rows = instruments.map(({ role, health, detail, at }) => {
    const words = detail ?? "Contacted when a campaign starts";
    const seen = at && !isLive ? `${HEALTH[health]} at ${clock(at)}` : HEALTH[health];
    return row([element("b", {}, role), note(words)], tag(health, seen));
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

/** @type {(campaign: Campaign, onAbort: CampaignActions["onAbort"]) => HTMLElement} */
function queueRow(campaign, onAbort) {
  const { id, name, state, start, started, mounted, reference_run } = campaign;
  const facts = [
    `Campaign ${id}`,
    started ? `started ${clock(started)}` : start && `not before ${clock(start)}`,
    mounted && "antenna mounted",
    reference_run && `reference from campaign ${reference_run}`,
  ];
  const onclick = () => onAbort(campaign);
  const abort = element("button", { className: "link", onclick }, started ? "Abort" : "Remove");
  const badge = tag(state, state === "running" ? "In progress" : undefined);
  return row([element("b", {}, name)], badge, abort, note(facts.filter(Boolean).join(" · ")));
}

/** @type {(campaign: Campaign, filesOf: CampaignActions["filesOf"]) => HTMLElement} */
function pastRow({ id, name, state, verdict, ended, message, report }, filesOf) {
  /** @param {string} file */
  const link = (file, words = file) =>
    element("a", { href: `runs/${id}/${file}`, target: "_blank" }, words);
  const files = element("p", { className: "files" });
  const ontoggle = async () => {
    const names = (await filesOf(id)).filter((file) => !file.includes("/"));
    files.replaceChildren(...names.map((file) => link(file)));
  };
  const summary = element("summary", {}, `Campaign ${id} · ${clock(ended ?? "")}`);
  const details = element("details", { className: "note", ontoggle }, summary, message, files);
  const opener = report && link("report.html", "Report");
  return row([element("b", {}, name)], tag(verdict ?? state), opener, details);
}

/** @type {(campaigns: Campaign[], all: boolean, actions: CampaignActions) => void} */
export function showCampaigns(campaigns, all, { onAbort, filesOf }) {
  const coming = campaigns.filter((one) => !one.ended);
  coming.sort((a, b) => Number(Boolean(b.started)) - Number(Boolean(a.started)));
  list("queue", coming.map((one) => queueRow(one, onAbort)), "Nothing is waiting.");
  const past = campaigns.filter((one) => one.ended).reverse();
  past.sort((a, b) => Date.parse(b.ended ?? "") - Date.parse(a.ended ?? ""));
  const shown = all ? past : past.slice(0, PAST_SHOWN);
  list("past", shown.map((one) => pastRow(one, filesOf)), "No campaign has ended yet.");
  byId("more").hidden = shown.length === past.length;
}
