/** @import { Happening, Saga } from "./types.js" */
import { h } from "./dom.js";
import { payload } from "./json.js";
import { capital, number, sagaHref, sagaLink, span } from "./parts.js";

const pageSize = 200;

/**
 * Shows the end of a saga's history, with each step's events together.
 * @param {Saga} saga
 * @param {number} wanted how many events, if more than a page
 */
export function timeline(saga, wanted) {
  // Whole pages are left out, so that the rows in view seldom shift.
  const skip = pageSize * Math.max(0, Math.floor((saga.history.length - (wanted || pageSize)) / pageSize));
  /** @type {Happening[][]} */
  const runs = [];
  for (const e of saga.history.slice(skip)) {
    const run = runs.at(-1);
    if (run && e.step && run[0].step === e.step && (!e.phase || !run[0].phase || e.phase === run[0].phase)) run.push(e);
    else runs.push([e]);
  }
  return h("div", { class: "timeline" },
    skip > 0 && h("a", { class: "earlier", href: `${sagaHref(saga.id)}?events=${4 * (saga.history.length - skip)}` }, `Show more of the ${number(skip)} earlier events`),
    runs.map((run) => h("div", { class: "run", "data-key": run[0].seq },
      run[0].step && h("h3", {}, (run[0].phase === "compensation" ? "undo " : "") + run[0].step),
      folded(run))));
}

/**
 * Folds away the middle of a long run of attempts.
 * @param {Happening[]} run
 */
function folded(run) {
  if (run.length <= 7) return run.map(row);
  const middle = run.slice(2, -3);
  return [
    ...run.slice(0, 2).map(row),
    h("details", { class: "fold" }, h("summary", {}, `${number(middle.length)} more events`), middle.map(row)),
    ...run.slice(-3).map(row),
  ];
}

/** @type {Record<string, string>} */
const marks = { sent: "→", undo: "←", good: "✓", bad: "✕", alert: "!", note: "·" };

/** @param {Happening} e */
function row(e) {
  const [tone, what, detail] = words(e);
  const at = new Date(e.at);
  const line = [
    h("time", { datetime: e.at, title: at.toString() }, at.toLocaleTimeString("en-GB", { hour: "2-digit", minute: "2-digit", second: "2-digit", fractionalSecondDigits: 3 })),
    h("span", { class: "mark " + tone, "aria-hidden": "true" }, marks[tone]),
    h("span", { class: "what" },
      h("span", { class: tone }, what), e.child && " ", e.child && sagaLink(e.child),
      detail && h("span", { class: "detail" }, " " + detail),
      (e.attempt ?? 0) > 1 && !e.outcome && h("span", { class: "aside" }, ` attempt ${e.attempt}`)),
    h("span", { class: "peek" }, e.body !== "{}" && e.body?.slice(0, 200)),
    h("span", { class: "took" }, e.duration_us ? span(e.duration_us / 1000) : ""),
  ];
  if (!e.body && !e.message_id) return h("div", { class: "event", "data-key": e.seq }, line);
  return h("details", { "data-key": e.seq }, h("summary", { class: "event" }, line),
    h("div", { class: "more" }, e.body && payload(e.body), e.message_id && h("p", { class: "aside" }, "Message ", h("code", {}, e.message_id))));
}

/**
 * @param {Happening} e
 * @returns {[tone: string, what: string, detail?: string]}
 */
function words(e) {
  const out = e.phase === "compensation" ? "undo" : "sent";
  const verdict = e.outcome === "success" || e.outcome === "completed" ? "good" : e.outcome === "retry" ? "alert" : "bad";
  const answer = [e.reply_type, e.detail].filter(Boolean).join(": ");
  switch (e.type) {
    case "command_sent":
    case "notified":
    case "published":
      return [out, e.name ?? ""];
    case "command_resent":
      return [out, `${e.name} again`];
    case "child_started":
    case "child_undoing":
      return [out, "Child saga"];
    case "reply":
    case "child_ended":
      return [verdict, e.outcome === "retry" ? "Asked to retry" : capital(e.outcome ?? "reply"), answer];
    case "resolve":
      return [verdict, `Resolved by an operator as ${e.outcome}`, answer];
    case "retry":
      return ["alert", "Retried by an operator"];
    case "abort":
      return ["alert", "Aborted", e.detail];
    case "late_reply":
      return ["alert", `Late reply: ${e.outcome}`, answer];
    case "timed_out":
      return ["alert", "Timed out", e.detail && "after " + e.detail];
    case "event":
    case "signal":
      return ["good", `${capital(e.type)} ${e.name}`, e.detail];
    case "step_failed":
    case "stuck":
      return ["bad", e.type === "stuck" ? "Stuck" : "Failed", e.detail];
    case "warning":
      return ["alert", "Warning", e.detail];
    case "rolling_back":
      return ["undo", "Rolling back", "after " + e.detail];
    case "compensated":
      return ["undo", "Compensated"];
    case "completed":
      return ["good", "Completed"];
    default:
      return ["note", capital(e.type.replaceAll("_", " ")), [e.name, e.detail].filter(Boolean).join(" ")];
  }
}
