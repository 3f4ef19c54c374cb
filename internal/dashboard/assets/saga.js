/** @import { Awaited, Saga, View } from "./types.js" */
import { actionButtons } from "./actions.js";
import { getDefinitions, getSaga, request, sagaPath } from "./api.js";
import { diagram, h } from "./dom.js";
import { payload } from "./json.js";
import { badge, definitionLink, facts, hasEnded, page, panel, sagaLink, shortRevision, span, when } from "./parts.js";
import { timeline } from "./timeline.js";

/** The last diagram, which changes only when the history does. */
let drawn = { state: "", text: "" };

/** @type {View} */
export async function sagaPage({ name: id, query, info }) {
  const [saga, definitions, { read_only }] = await Promise.all([getSaga(id), getDefinitions(), info]);
  const state = JSON.stringify([id, saga.updated_at, saga.history.length]);
  if (drawn.state !== state) drawn = { state, text: await request(sagaPath(id, "/graph")) };
  const current = definitions.find((d) => d.name === saga.saga);
  const ended = hasEnded(saga.status);

  return page("Saga " + id,
    h("div", { class: "heading" },
      h("h1", { class: "id" }, id), h("span", { "aria-live": "polite" }, badge(saga.status)),
      h("div", { class: "actions" }, !read_only && actionButtons(saga, current))),
    facts([
      ["Saga", current ? definitionLink(saga.saga) : saga.saga],
      ["Revision", [shortRevision(saga.revision), current?.revision !== saga.revision && " (not the current one)"]],
      ["Started", when(saga.created_at)],
      ended ? ["Took", span(Date.parse(saga.updated_at) - Date.parse(saga.created_at))] : ["Last moved", when(saga.updated_at)],
      ["Called by", saga.parent && sagaLink(saga.parent)],
      ["Locks", saga.locks?.join(", ")],
    ]),
    h("div", { class: "notices" }, situation(saga), saga.warnings.map((text) => h("p", { class: "notice warning" }, h("strong", {}, "Warning"), text))),
    h("div", { class: "columns" },
      h("div", {},
        panel("Progress", null, diagram(drawn.text)),
        panel("Input", null, payload(saga.input)),
        saga.data !== "{}" && panel("Data", null, payload(saga.data)),
        saga.output !== "null" && panel("Output", null, payload(saga.output))),
      panel("Timeline", !ended && h("span", { class: "live" }, "Live"), timeline(saga, Number(query.get("events"))))));
}

/** @type {Record<string, string>} */
const headlines = { stuck: "Stuck", compensating: "Rolling back", compensated: "Rolled back" };

const mostAwaited = 8;

/**
 * Says why a saga is where it is, and what would move it.
 * @param {Saga} saga
 */
function situation(saga) {
  // The reason has said what an operator is wanted for.
  const awaited = saga.waiting_for.filter((w) => w.kind !== "operator" || !w.detail.endsWith(saga.reason.slice(w.step ? w.step.length + 2 : 0)));
  if (!saga.reason && awaited.length === 0) return null;
  const rollback = saga.status === "stuck" && saga.history.findLast((e) => e.type === "rolling_back");
  return h("div", { class: "notice " + saga.status },
    saga.reason && h("p", { id: "reason" }, h("strong", {}, headlines[saga.status]), saga.reason),
    rollback && h("p", { class: "undo" }, h("strong", {}, "While rolling back after"), rollback.detail),
    awaited.slice(0, mostAwaited).map((w) => h("p", {}, h("strong", {}, "Waiting for"), ...describe(saga, w))),
    awaited.length > mostAwaited && h("p", {}, `and ${awaited.length - mostAwaited} more`));
}

/**
 * @param {Saga} saga
 * @param {Awaited} w
 */
function describe(saga, w) {
  const other = w.holder ?? (w.kind === "child" ? saga.steps.find((s) => s.name === w.step)?.child : undefined);
  const linked = other && w.detail.endsWith(other) ? [w.detail.slice(0, -other.length), sagaLink(other)] : [w.detail];
  const verb = w.kind === "reply" || w.kind === "event" ? "times out" : "due";
  return [...linked, h("span", { class: "aside" }, w.step && ` · ${w.step}`, w.until && h("span", {}, ` · ${verb} `, when(w.until)))];
}
