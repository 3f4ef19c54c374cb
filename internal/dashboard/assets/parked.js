/** @import { Page, Parked, View } from "./types.js" */
import { get, request } from "./api.js";
import { confirmAction } from "./confirm.js";
import { h } from "./dom.js";
import { payload } from "./json.js";
import { capital, facts, nothing, number, page, pager, panel, sagaLink, table, when } from "./parts.js";

/** @type {View} */
export async function parkedPage({ query }) {
  /** @type {Page<Parked>} */
  const parked = await get("v1/parked", { cursor: query.get("cursor") });
  return page("Parked messages",
    h("h1", {}, "Parked messages"),
    h("p", { class: "lead" }, "Replies and events that could not be used are kept here, to replay or to drop."),
    h("div", { class: "panel" }, parked.items.length === 0
      ? nothing("Nothing is parked.")
      : table(["Message", "Type", "Why", "Saga", "#Came"], parked.items.map((p) => [
        h("a", { class: "name", href: "#/parked/" + p.id }, `${capital(p.kind)} ${p.id}`),
        p.type, h("span", { class: "reason", title: p.reason }, p.reason), p.saga_id && sagaLink(p.saga_id), when(p.at),
      ]))),
    pager("#/parked", query, parked.next));
}

/** @type {View} */
export async function parkedMessagePage({ name, info }) {
  /** @type {Parked} */
  const p = await get("v1/parked/" + encodeURIComponent(name));
  const subject = `parked ${p.kind} ${p.id}`;
  /** @type {(verb: string, effect: string) => HTMLElement} */
  const button = (verb, effect) => {
    const act = async () => {
      await request(`v1/parked/${p.id}/${verb.toLowerCase()}`, "{}");
      location.replace("#/parked");
      return `${verb} is done: ${p.kind} ${p.id} is no longer parked.`;
    };
    return h("button", { type: "button", "data-key": verb, onclick: () => confirmAction({ verb, subject, effect, grave: verb === "Drop", act }) }, verb + "…");
  };
  return page(capital(subject),
    h("div", { class: "heading" }, h("h1", {}, capital(subject)), h("div", { class: "actions" }, !(await info).read_only && [
      button("Replay", "The message is taken as if it had just arrived. If it still cannot be used, it stays here."),
      button("Drop", "The message is removed for good."),
    ])),
    facts([
      ["Came", when(p.at)], ["Saga", p.saga_id && sagaLink(p.saga_id)], ["Type", p.type], ["Outcome", p.outcome], ["Message id", p.message_id],
      ["Correlation id", p.correlation_id], ["Exchange", p.exchange], ["Routing key", p.routing_key],
    ]),
    h("p", { class: "notice warning" }, h("strong", {}, "Why"), p.reason),
    panel("Body", h("span", {}, `${number(p.size)} bytes${p.body_base64 ? ", not UTF-8, shown in base64" : ""}`), payload(p.body_base64 ?? p.body)));
}
