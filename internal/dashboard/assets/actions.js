// An operator's actions on one saga.

/** @import { Question } from "./confirm.js" */
/** @import { Definition, Saga } from "./types.js" */
import { getSaga, request, sagaPath } from "./api.js";
import { confirmAction } from "./confirm.js";
import { h } from "./dom.js";
import { isJSON } from "./json.js";
import { hasEnded } from "./parts.js";

/** @typedef {Pick<Question, "verb" | "effect" | "grave" | "fields"> & {check?: () => Promise<void>}} Action */

/**
 * Offers what makes sense now. The server has the last word, in a dry run.
 * @param {Saga} saga
 * @param {Definition | undefined} current the definition that is loaded
 */
export function actionButtons(saga, current) {
  if (hasEnded(saga.status)) return [];
  const orchestrated = current?.kind !== "choreography";
  /** @type {(label: string, action: (saga: Saga) => Action) => HTMLElement} */
  const button = (label, action) =>
    h("button", { type: "button", class: action === retry ? "primary" : undefined, "data-key": label, onclick: () => ask(saga.id, action(saga)) }, label + "…");
  return [
    orchestrated && saga.status === "stuck" && button("Retry", retry),
    saga.status !== "waiting" && button("Resolve", resolve),
    orchestrated && saga.waiting_for.some((w) => w.kind === "event") && button("Signal", signal),
    orchestrated && current && current.revision !== saga.revision && button("Migrate", migrate),
    orchestrated && button("Abort", abort),
  ];
}

/**
 * @param {string} id
 * @param {Action} action
 */
function ask(id, action) {
  /** @type {(answers: FormData, parameters: Record<string, string>) => Promise<boolean>} */
  const send = async (answers, parameters) => {
    await action.check?.();
    return JSON.parse(await request(sagaPath(id, "/" + action.verb.toLowerCase(), parameters), bodyOf(answers))).changed;
  };
  confirmAction({
    ...action,
    subject: id,
    rehearse: async (answers) => ((await send(answers, { dry_run: "true" })) ? "A dry run shows that this can be done." : "A dry run shows that this would change nothing."),
    act: async (answers) => ((await send(answers, {})) ? `${action.verb} is done, and is in the timeline.` : "There was nothing to change."),
  });
}

/**
 * Payloads go into the body as they were typed, with all their digits.
 * @param {FormData} answers
 */
function bodyOf(answers) {
  const members = [...answers].filter(([, value]) => String(value).trim()).map(([key, value]) => {
    if (key !== "reply" && key !== "input") return `"${key}":${JSON.stringify(value)}`;
    if (!isJSON(String(value))) throw new Error(`the body is not JSON; write it as in {"ticketId": 1001}`);
    return `"${key}":${value}`;
  });
  return `{${members.join(",")}}`;
}

/** @param {string} name */
const bodyField = (name) => h("label", {}, "Body, as JSON (optional)", h("textarea", { name, rows: 3, spellcheck: "false", placeholder: "{}" }));

/** @returns {Action} */
const retry = () => ({ verb: "Retry", effect: "Each stuck step gets a fresh set of attempts. Mend what stopped it first." });

/** @returns {Action} */
const migrate = () => ({ verb: "Migrate", effect: "The saga moves to the current revision of its definition, if what it has done so far still fits." });

/** @returns {Action} */
const abort = () => ({
  verb: "Abort",
  grave: true,
  effect: "The saga stops, and what it has done is undone. It cannot be resumed.",
  fields: [h("label", {}, "Reason, for the history (optional)", h("input", { name: "reason", autocomplete: "off" }))],
});

/** @param {Saga} saga */
const undoing = (saga) => saga.steps.filter((s) => s.compensation_attempts).length;

/**
 * The step is always named, so that the answer cannot land on a later one.
 * @param {Saga} saga
 * @returns {Action}
 */
function resolve(saga) {
  const stuck = saga.steps.filter((s) => s.status === "stuck").map((s) => s.name);
  const steps = [...new Set([...stuck, ...saga.waiting_for.flatMap((w) => w.step ?? [])])];
  /** @type {(value: string, text: string) => HTMLElement} */
  const outcome = (value, text) => h("label", { class: "choice" }, h("input", { type: "radio", name: "as", value, required: true }), text);
  return {
    verb: "Resolve",
    // An answer meant for a step's command must not be taken for its compensation.
    check: async () => {
      if (undoing(await getSaga(saga.id)) !== undoing(saga)) throw new Error("the rollback has moved on since this was opened; cancel, and look again");
    },
    grave: true,
    effect: "You answer in the participant's place, and the saga believes you. First find out what the participant really did.",
    fields: [
      steps.length > 0 && h("label", {}, "Step", h("select", { name: "step" }, steps.map((step) => h("option", { value: step }, step)))),
      h("fieldset", {}, h("legend", {}, "What happened to its last command"), outcome("success", "Success: it took effect"), outcome("failure", "Failure: it had no effect")),
      steps.length > 0 && h("label", {}, "Reply type (optional)", h("input", { name: "type", autocomplete: "off" })),
      steps.length > 0 && bodyField("reply"),
    ],
  };
}

/**
 * @param {Saga} saga
 * @returns {Action}
 */
function signal(saga) {
  const step = saga.waiting_for.find((w) => w.kind === "event")?.step;
  const awaited = saga.history.findLast((e) => e.type === "waiting_for_event" && e.step === step);
  return {
    verb: "Signal",
    effect: "The event is delivered to this saga alone.",
    fields: [h("label", {}, "Event", h("input", { name: "event", required: true, value: awaited?.name, autocomplete: "off" })), bodyField("input")],
  };
}
