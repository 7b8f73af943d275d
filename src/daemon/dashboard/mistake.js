// A refusal, told in the form's words and beside the field that it is about.

import { Refused, explain } from "./api.js";
import { byId, capital, element, form, write } from "./dom.js";

// What the daemon calls the text that a form stands for. Nobody has seen that text, so its lines
// are not quoted.
export const FORM_FILE = "The form";
const PLACE = /(?:The form|The rig)(?:, line (\d+))?: /;
const QUOTED_LINE = /\n +\d+ \| .*/g;

/** @type {(message: string) => string} */
export function reasonOf(message) {
  const words = PLACE.test(message) ? message.replace(PLACE, "").replace(QUOTED_LINE, "") : message;
  // A file's name keeps its letters, and a quoted line gets no full stop.
  return words.search(QUOTED_LINE) >= 0 ? words : `${capital(words).replace(/\.$/, "")}.`;
}

// The line of the form's text that a message is about, counted from 1.
export const lineOf = (/** @type {string} */ message) => Number(PLACE.exec(message)?.[1] ?? 0);

/** @type {(formId: string) => void} */
export function clearMistake(formId) {
  form(formId).querySelector(".mistake")?.remove();
  for (const field of form(formId).querySelectorAll("[aria-invalid]")) {
    for (const name of ["aria-invalid", "aria-describedby"]) field.removeAttribute(name);
  }
}

// Marks the field, sets the reason under it and goes there. With no field in sight, `noteId` gets it.
/** @type {(formId: string, noteId: string, fieldId: string | undefined, reason: string) => void} */
export function showMistake(formId, noteId, fieldId, reason) {
  clearMistake(formId);
  const field = fieldId ? byId(fieldId) : null;
  const label = field?.closest("label");
  if (!field || !label?.offsetParent) return write(noteId, reason);
  const told = element("p", { id: `${formId}-mistake`, className: "mistake", role: "alert" }, reason);
  // After the whole row, so that the fields beside it keep their places.
  const top = (/** @type {Element} */ it) => it.getBoundingClientRect().bottom;
  const inRow = [...(label.parentElement?.children ?? [])].filter((it) => Math.abs(top(it) - top(label)) < 2);
  (inRow.pop() ?? label).after(told);
  field.setAttribute("aria-invalid", "true");
  field.setAttribute("aria-describedby", told.id);
  write(noteId, "Correct the field that is marked.");
  field.focus({ preventScroll: true });
  label.scrollIntoView({ block: "center" });
  const mended = () => {
    if (!told.isConnected) return;
    clearMistake(formId);
    write(noteId, "");
  };
  field.addEventListener("input", mended, { once: true });
}

// For a form whose one typed field is a frequency.
/** @type {(prefix: string, error: unknown) => void} */
export function showRefusedStart(prefix, error) {
  const isInvalid = error instanceof Refused && error.status === 400;
  const reason = isInvalid ? reasonOf(error.message.replace(/^the request is not the JSON that is expected: (.*?)( at line \d+ column \d+)?$/, "$1")) : explain(error);
  showMistake(`${prefix}-start`, `${prefix}-refused`, isInvalid ? `${prefix}-frequency` : undefined, reason);
}
