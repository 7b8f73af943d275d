// Commissioning: starting it, and the sheet that it ends in. Its questions are the usual prompts.

import { post } from "./api.js";
import { byId, element, form, frequency, input, note, row, tag, typed, write } from "./dom.js";
import { clearMistake, showRefusedStart } from "./mistake.js";

const FINDINGS = { fine: ["ok", "Fine"], mend: ["doubtful", "Mend"], unmeasured: ["unmeasured", "Not measured"] };

/** @type {(item: SheetItem) => HTMLElement} */
function itemRow({ name, shown, finding, note: words }) {
  const [kind, label] = FINDINGS[finding];
  return row([element("b", {}, name)], element("span", {}, shown), tag(kind, label), words && note(words));
}

/** @type {(status: Status) => void} */
export function showCommissioning({ state, commissioning, commissioning_fault, sheet }) {
  const isFree = ["idle", "scheduled"].includes(state);
  input("commission-begin").disabled = !isFree;
  const busy = commissioning ? "Follow the steps above." : "The rig is not free. Commission it when the daemon is idle.";
  write("commission-about", isFree ? "It takes a quarter of an hour, and you stay with the rig. Have an antenna with a beam at hand, and an attenuator if you can." : busy);
  write("commission-ended", commissioning_fault ? `Commissioning ended: ${commissioning_fault}.` : "");
  byId("sheet").hidden = !sheet || commissioning;
  const key = JSON.stringify(sheet);
  if (!sheet || byId("sheet").dataset.key === key) return;
  byId("sheet").dataset.key = key;
  write("sheet-title", `The ${sheet.simulated ? "simulated " : ""}rig at ${frequency(sheet.frequency_hz)}, on ${sheet.date}`);
  write("sheet-headline", sheet.headline);
  write("sheet-achieves", `${sheet.achieves} Campaigns count these terms in their budgets.`);
  byId("sheet-items").replaceChildren(...sheet.items.map(itemRow));
}

form("commission-start").onsubmit = (event) => {
  event.preventDefault();
  write("commission-refused", "");
  clearMistake("commission-start");
  post("commission?past=0", { frequency: typed("commission-frequency") || null }).catch((error) => showRefusedStart("commission", error));
};
