// Pieces that several pages share.

/** @import { Child } from "./dom.js" */
/** @import { Summary } from "./types.js" */
import { withQuery } from "./api.js";
import { h } from "./dom.js";

/** The statuses, with those that need a person first. */
export const statuses = ["stuck", "compensating", "running", "waiting", "completed", "compensated"];

/** @param {string} status */
export const hasEnded = (status) => status === "completed" || status === "compensated";

/** @param {string} status */
export const badge = (status) => h("span", { class: "status " + status }, status);

/** @param {string} word */
export const capital = (word) => word.charAt(0).toUpperCase() + word.slice(1);

/** @param {number} n */
export const number = (n) => n.toLocaleString("en");

/** @param {number[]} numbers */
export const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

/** @param {string} revision */
export const shortRevision = (revision) => h("code", { title: revision }, revision.slice(0, 8));

/** @param {number} ms */
export function span(ms) {
  const s = Math.floor(ms / 1000);
  if (ms < 1000) return `${ms < 10 ? Number(ms.toFixed(1)) : Math.floor(ms)} ms`;
  if (s < 60) return `${s < 10 ? Number((ms / 1000).toFixed(1)) : s} s`;
  if (s < 3600) return `${Math.floor(s / 60)} min ${s % 60} s`;
  if (s < 86400) return `${Math.floor(s / 3600)} h ${Math.floor(s / 60) % 60} min`;
  return `${Math.floor(s / 86400)} d ${Math.floor(s / 3600) % 24} h`;
}

/**
 * Says roughly how long ago a time was, or how soon it will be.
 * @param {string} time
 */
export function when(time) {
  const ahead = (Date.parse(time) - Date.now()) / 1000;
  const s = Math.abs(ahead);
  const [size, unit] = s >= 172800 ? [86400, "d"] : s >= 7200 ? [3600, "h"] : s >= 60 ? [60, "min"] : [1, "s"];
  const rough = `${Math.floor(s / size)} ${unit}`;
  return h("time", { datetime: time, title: new Date(time).toString() }, s < 1 ? "now" : ahead > 0 ? "in " + rough : rough + " ago");
}

/** @param {string} id */
export const sagaHref = (id) => "#/sagas/" + encodeURIComponent(id);

/** @param {string} id */
export const sagaLink = (id) => h("a", { class: "id", href: sagaHref(id) }, id);

/** @param {string} name */
export const definitionLink = (name) => h("a", { href: "#/definitions/" + encodeURIComponent(name) }, name);

/** @param {Record<string, string | null | undefined>} filter */
export const listHref = (filter) => withQuery("#/sagas", filter);

/**
 * @param {string} title
 * @param {...(Child | Child[])} content
 */
export const page = (title, ...content) => h("div", { class: "page", "data-title": title }, ...content);

/**
 * @param {string} title
 * @param {Child} aside
 * @param {...(Child | Child[])} content
 */
export const panel = (title, aside, ...content) =>
  h("section", { class: "panel", "data-key": title }, h("header", {}, h("h2", {}, title), aside), ...content);

/** @param {...Child} text */
export const nothing = (...text) => h("p", { class: "nothing" }, ...text);

/**
 * @param {string[]} headings a heading that starts with # is over numbers
 * @param {(Child | Child[])[][]} rows
 */
export function table(headings, rows) {
  const classes = headings.map((text) => (text.startsWith("#") ? "figure" : undefined));
  return h("div", { class: "scroll" }, h("table", {},
    h("thead", {}, h("tr", {}, headings.map((text, i) => h("th", { scope: "col", class: classes[i] }, text.replace("#", ""))))),
    h("tbody", {}, rows.map((cells) => h("tr", {}, cells.map((cell, i) => h("td", { class: classes[i] }, cell)))))));
}

/** @param {Summary[]} sagas */
export const sagaTable = (sagas) => table(["Id", "Saga", "Status", "Reason", "#Started", "#Updated"], sagas.map((s) => [
  sagaLink(s.id), h("span", { class: "name" }, s.saga), badge(s.status), h("span", { class: "reason", title: s.reason }, s.reason),
  when(s.created_at), when(s.updated_at),
]));

/**
 * @param {string} path
 * @param {URLSearchParams} query
 * @param {string | null | undefined} next
 */
export function pager(path, query, next) {
  const filter = Object.fromEntries(query);
  return (query.has("cursor") || Boolean(next)) && h("nav", { class: "pager", "aria-label": "Paging" },
    query.has("cursor") && h("a", { class: "button", href: withQuery(path, { ...filter, cursor: null }) }, "First page"),
    next && h("a", { class: "button", rel: "next", href: withQuery(path, { ...filter, cursor: next }) }, "Next page"));
}

/** @param {[string, Child | Child[]][]} pairs those with no value are left out */
export const facts = (pairs) => h("dl", { class: "facts" },
  pairs.map(([term, value]) => value && h("div", {}, h("dt", {}, term), h("dd", {}, value))));
