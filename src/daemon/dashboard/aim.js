// Aiming: the live level, and the buttons that move each axis.

import { explain, post } from "./api.js";
import { button, byId, capital, element, figure, form, frequency, input, note, typed, write } from "./dom.js";
import { clearMistake, showRefusedStart } from "./mistake.js";
import { drawFlat } from "./plot.js";

// The daemon turns RF off when it has not heard from a watcher for some seconds.
const WATCH_MS = 2000;
const JOGS = [-10, -1, -0.1, 0.1, 1, 10];
// The meter's length, below the highest level so far.
const METER_DB = 30;
const RF = { on: "RF is on", off: "RF is off", unknown: "RF may be on", unswitched: "RF may be on" };

/** @type {Aim | null} */
let aim = null;

const isPaused = () => aim?.rf === "off" || (aim?.rf === "unswitched" && aim.level_dbm === null);

/** @type {(content: object) => Promise<void>} */
async function order(content) {
  write("aim-refused", "");
  await post("aim", content).catch((error) => write("aim-refused", explain(error)));
}

/** @type {(frequency: string | null, device?: boolean) => Promise<void>} */
async function start(frequency, device) {
  write("aim-refused", "");
  clearMistake("aim-start");
  await post("aim", { action: "start", frequency, device }).catch((error) => showRefusedStart("aim", error));
}

/** @type {(prompt: Prompt | null) => void} */
export function offerAiming(prompt) {
  byId("aim-first").hidden = !prompt?.antenna;
}

/** @type {(axis: AimedAxis) => HTMLElement} */
function controls({ name: axis, unit, zero }) {
  const jog = (/** @type {number} */ by) =>
    button(`${by < 0 ? "\u2212" : "+"}${Math.abs(by)}`, () => order({ action: "jog", axis, by: `${by} ${unit}` }));
  const act = (/** @type {string} */ action, /** @type {string} */ words) =>
    button(words, () => order({ action, axis }), `plain ${action}`);
  const others = zero !== null ? [act("peak", "Find the peak"), act("zero", "Set zero here"), act("unzero", "Clear the zero")] : [];
  return element("fieldset", { id: `axis-${axis}`, className: "axis" },
    element("h3", {}, capital(axis), element("output", {})),
    note(""),
    element("div", { className: "jogs" }, ...JOGS.map(jog)),
    element("p", { className: "buttons" }, act("place", "Home"), ...others),
  );
}

/** @type {(axis: AimedAxis, aim: Aim) => void} */
function showAxis({ name, unit, position, limits, zero, placed, homes }, { busy, jogging }) {
  const part = (/** @type {string} */ css) => /** @type {HTMLElement} */ (byId(`axis-${name}`).querySelector(css));
  // Not `disabled`, which would take the focus away. The daemon says why it takes no order now.
  for (const key of byId(`axis-${name}`).querySelectorAll("button")) {
    key.ariaDisabled = busy && !(jogging && key.matches(".jogs *")) ? "true" : null;
  }
  byId(`axis-${name}`).classList.toggle("unplaced", !placed);
  part("output").textContent = placed || !homes ? figure(position, unit, 2) : "not homed";
  const [low, high] = limits.map((limit) => figure(limit, unit));
  const moved = zero ? ` Zero is set ${figure(zero, unit, 2)} from the config's.` : "";
  const doubt = "Its controller has restarted. If the axis is not where it reads, bring it there by hand.";
  part(".note").textContent = placed || homes ? `It goes from ${low} to ${high}.${moved}` : doubt;
  Object.assign(part(".place"), { textContent: homes ? "Home" : "It is where it reads", hidden: placed && !homes });
  if (zero !== null) part(".unzero").hidden = !zero;
}

/** @type {(status: Status) => void} */
export function showAim(status) {
  // A refusal holds only until the rig does something else.
  if (Boolean(aim) !== Boolean(status.aim) || (aim?.busy && !status.aim?.busy)) write("aim-refused", "");
  aim = status.aim;
  const isAwaited = Boolean(status.prompt?.antenna);
  const isFree = isAwaited || ["idle", "scheduled"].includes(status.state);
  byId("aim-device-choice").hidden = isAwaited || status.devices === "never";
  input("aim-frequency").placeholder = isAwaited ? "That of the campaign that waits" : "That of the last campaign";
  byId("aim-back").hidden = !aim;
  byId("aim-waits").hidden = !aim || status.campaign === null;
  byId("aim-start").hidden = Boolean(aim);
  byId("aiming").hidden = !aim;
  input("aim-begin").disabled = !isFree;
  write("aim-about", isFree ? `${isAwaited ? "Mount the antenna first, and stand clear. " : ""}This turns RF on. It goes off by itself when no page is watching.` : "The rig is not free. Aim when the daemon is idle, or asks for an antenna.");
  write("aim-ended", status.aim_fault ? `Aiming ended: ${status.aim_fault}.` : "");
  const zeros = Object.entries(status.zero).map(([axis, degrees]) => `the ${axis}'s by ${figure(degrees, "deg", 2)}`);
  write("aim-zero", zeros.length ? `Campaigns use a zero that was moved: ${zeros.join(", ")}.` : "");
  byId("rf-flag").hidden = !aim || !["on", "unknown"].includes(aim.rf);
  if (!aim) return byId("axes").replaceChildren();

  const { rf, level_dbm, highest_dbm, busy, outcome, axes, trace } = aim;
  write("level", figure(level_dbm, status.level_unit));
  write("level-note", `${aim.device ? "The unit's own signal at " : ""}${frequency(aim.frequency_hz)}${highest_dbm === null ? "" : ` · highest ${figure(highest_dbm, status.level_unit)}`}`);
  Object.assign(byId("meter"), { max: METER_DB, value: level_dbm === null ? 0 : METER_DB + level_dbm - (highest_dbm ?? level_dbm) });
  write("rf", RF[rf]);
  byId("rf").className = `tag rf-${rf}`;
  const [resume, pause] = rf === "unswitched" ? ["Read the level", "Pause the readings"] : ["Turn RF on", "Turn RF off"];
  write("rf-switch", isPaused() ? resume : pause);
  byId("halt").hidden = !busy;
  write("aim-news", busy ? `${busy}…` : outcome ? `${capital(outcome.message)}.` : "");
  byId("aim-news").classList.toggle("fault", !busy && outcome?.ok === false);
  if (byId("axes").childElementCount !== axes.length) byId("axes").replaceChildren(...axes.map(controls));
  for (const axis of axes) showAxis(axis, aim);
  const traced = axes.find(({ name }) => name === trace?.axis);
  byId("trace-part").hidden = !traced || !trace || trace.points.length < 2;
  if (!traced || !trace?.points.length) return;
  /** @type {Point | undefined} */
  const marker = level_dbm === null || traced.position === null ? undefined : [traced.position, level_dbm];
  drawFlat(byId("trace"), [{ points: trace.points, kind: "aut", marker }], { unit: traced.unit === "deg" ? "°" : "", depth: 50, height: 220 });
  write("trace-note", `${status.level_unit} against the ${traced.name}'s position, echoes included.`);
}

form("aim-start").onsubmit = (event) => {
  event.preventDefault();
  start(typed("aim-frequency") || null, byId("aim-device-choice").hidden ? undefined : input("aim-device").checked || undefined);
};
byId("aim-first").onclick = () => {
  location.hash = "aim";
  start(null);
};
byId("rf-switch").onclick = () => order({ action: "rf", on: isPaused() });
byId("halt").onclick = () => order({ action: "halt" });
byId("aim-end").onclick = () => {
  // The campaign's question is there.
  if (!byId("aim-waits").hidden) location.hash = "now";
  order({ action: "end" });
};
// A page that is in a pocket, or shows something else, is not watching.
setInterval(() => {
  if (aim && !document.hidden && document.body.dataset.view === "aim") post("aim", { action: "watch" }).catch(() => {});
}, WATCH_MS);
