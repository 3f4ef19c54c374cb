/** @import { Count, Page, View } from "./types.js" */
import { get, getDefinitions, Problem, request } from "./api.js";
import { diagram, h } from "./dom.js";
import { payload } from "./json.js";
import { definitionLink, facts, hasEnded, listHref, nothing, number, page, panel, shortRevision, sum, table } from "./parts.js";

/** @type {View} */
export async function definitionsPage() {
  /** @type {Promise<Page<Count>>} */
  const counting = get("v1/counts");
  const [definitions, counts] = await Promise.all([getDefinitions(), counting]);
  return page("Definitions", h("h1", {}, "Definitions"), h("div", { class: "panel" }, definitions.length === 0
    ? nothing("None is loaded. ", h("code", {}, "sagarun validate"), " says what is wrong with the spec directory.")
    : table(["Name", "Kind", "Description", "Revision", "#Unfinished", "#On older revisions"], definitions.map((d) => {
      const open = counts.items.filter((c) => c.saga === d.name && !hasEnded(c.status));
      return [
        h("span", { class: "name" }, definitionLink(d.name)), d.kind, d.description, shortRevision(d.revision),
        number(sum(open.map((c) => c.count))), number(sum(open.filter((c) => c.revision !== d.revision).map((c) => c.count))),
      ];
    }))));
}

/** @type {View} */
export async function definitionPage({ name }) {
  const d = (await getDefinitions()).find((each) => each.name === name);
  if (!d) throw new Problem(404, `no definition named ${name} is loaded`);
  const picture = await request(`v1/definitions/${encodeURIComponent(name)}/graph`);
  return page("Definition " + name,
    h("div", { class: "heading" }, h("h1", {}, name), h("div", { class: "actions" }, h("a", { class: "button", href: listHref({ saga: name }) }, "Its sagas"))),
    facts([["Kind", d.kind], ["Revision", shortRevision(d.revision)], ["Description", d.description]]),
    h("div", { class: "columns" }, panel("Diagram", null, diagram(picture)), d.input_schema && panel("Input schema", null, payload(d.input_schema))));
}
