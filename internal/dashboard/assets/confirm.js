/** @import { Child } from "./dom.js" */
import { messageOf } from "./api.js";
import { byId, h } from "./dom.js";
import { capital } from "./parts.js";

/** Has the page drawn again at once. */
export const announceChange = () => dispatchEvent(new Event("sagarun-changed"));

/**
 * @typedef {object} Question
 * @property {string} verb names the button that goes ahead
 * @property {string} subject what it is done to
 * @property {string} effect what will follow
 * @property {boolean} [grave] it cannot be taken back
 * @property {Child[]} [fields]
 * @property {(answers: FormData) => Promise<string>} [rehearse] says what would happen, or throws why it is refused
 * @property {(answers: FormData) => Promise<string>} act says what happened
 */

/**
 * Asks before an action. A refusal is shown in the dialog, which stays open.
 * @param {Question} q
 */
export function confirmAction(q) {
  const verdict = h("p", { class: "verdict", role: "status" });
  const go = h("button", { class: q.grave ? "primary grave" : "primary" }, q.verb);
  // A stray Enter must not confirm.
  const cancel = h("button", { type: "button", autofocus: true, onclick: () => dialog.close() }, "Cancel");
  const form = h("form", {},
    h("h2", { id: "question" }, `${q.verb} `, h("span", { class: "id" }, q.subject), "?"),
    h("p", {}, q.effect), q.fields, verdict, h("footer", {}, cancel, go));
  const dialog = h("dialog", { "aria-labelledby": "question", onclose: () => dialog.remove() }, form);

  let latest = 0;
  /**
   * @param {(answers: FormData) => Promise<string>} attempt
   * @returns {Promise<boolean>} whether it went well
   */
  async function report(attempt) {
    const mine = ++latest;
    const [ok, text] = await attempt(new FormData(form)).then((said) => [true, said], (error) => [false, capital(messageOf(error))]);
    if (mine === latest) {
      verdict.className = ok ? "verdict good" : "verdict bad";
      verdict.textContent = String(text);
    }
    return Boolean(ok);
  }
  const rehearse = () => q.rehearse && !go.disabled && form.checkValidity() && report(q.rehearse);
  form.onchange = rehearse;
  form.onsubmit = async (event) => {
    event.preventDefault();
    go.disabled = true;
    const ok = await report(q.act);
    go.disabled = false;
    // The answer is told even if the dialog was closed meanwhile.
    if (ok || !dialog.open) toast(verdict.textContent ?? "");
    if (ok) dialog.close();
    else cancel.focus();
    announceChange();
  };
  document.body.append(dialog);
  dialog.showModal();
  rehearse();
}

let fading = 0;

/** @param {string} text */
function toast(text) {
  byId("toast").textContent = text;
  clearTimeout(fading);
  fading = setTimeout(() => byId("toast").replaceChildren(), 6000);
}
