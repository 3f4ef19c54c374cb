/** @import { Count, Page, Summary, View } from "./types.js" */
import { get } from "./api.js";
import { h } from "./dom.js";
import { capital, listHref, nothing, page, pager, sagaTable, statuses } from "./parts.js";

const ages = [["", "Any time"], ["15m", "Last 15 minutes"], ["1h", "Last hour"], ["1d", "Last day"], ["7d", "Last week"]];

/** @type {View} */
export async function listPage({ query }) {
  const filter = Object.fromEntries(["prefix", "saga", "status", "since"].map((key) => [key, query.get(key) ?? ""]));
  /** @type {[Page<Summary>, Page<Count>]} */
  const [sagas, counts] = await Promise.all([get("v1/sagas", { ...filter, cursor: query.get("cursor") }), get("v1/counts")]);
  const names = [...new Set(counts.items.map((c) => c.saga))];

  /** @param {Event} event */
  const apply = (event) => {
    event.preventDefault();
    const fields = [...new FormData(/** @type {HTMLFormElement} */ (event.currentTarget))];
    location.hash = listHref(Object.fromEntries(fields.map(([key, value]) => [key, String(value).trim()])));
  };
  /** @type {(name: string, label: string, choices: string[][]) => HTMLElement} */
  const select = (name, label, choices) => h("select", { name, "aria-label": label },
    [...choices, ...(choices.some(([value]) => value === filter[name]) ? [] : [[filter[name], filter[name]]])]
      .map(([value, text]) => h("option", { value, selected: value === filter[name] }, text)));

  return page("Sagas",
    h("h1", {}, "Sagas"),
    h("form", { class: "filters", onsubmit: apply, onchange: apply },
      h("input", { type: "search", name: "prefix", value: filter.prefix, placeholder: "Id starts with", "aria-label": "Id starts with", autocomplete: "off" }),
      select("saga", "Saga", [["", "Any saga"], ...names.map((name) => [name, name])]),
      select("status", "Status", [["", "Any status"], ...statuses.map((status) => [status, capital(status)])]),
      select("since", "Started", ages)),
    h("div", { class: "panel" }, sagas.items.length > 0
      ? sagaTable(sagas.items)
      : nothing(sagas.next ? "None among the first ids that start so; the next page looks further." : "No saga matches.")),
    pager("#/sagas", query, sagas.next));
}
