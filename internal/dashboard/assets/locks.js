/** @import { Lock, Page, View } from "./types.js" */
import { get } from "./api.js";
import { h } from "./dom.js";
import { nothing, number, page, pager, sagaLink, table } from "./parts.js";

/** @type {View} */
export async function locksPage({ query }) {
  /** @type {Page<Lock>} */
  const locks = await get("v1/locks", { cursor: query.get("cursor") });
  return page("Locks",
    h("h1", {}, "Locks"),
    h("p", { class: "lead" }, "A saga holds its keys until it ends. To free one, put its holder right."),
    h("div", { class: "panel" }, locks.items.length === 0
      ? nothing("No lock is held.")
      : table(["Key", "Held by", "Next in line", "#Waiting"], locks.items.map((lock) => [
        h("span", { class: "id" }, lock.key),
        lock.holder ? sagaLink(lock.holder) : "nobody: those in line wait for other keys",
        lock.waiters.flatMap((id, i) => [i > 0 && ", ", sagaLink(id)]),
        number(lock.waiting),
      ]))),
    pager("#/locks", query, locks.next));
}
