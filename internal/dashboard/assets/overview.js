/** @import { Count, Minute, Page, Parked, Summary, View } from "./types.js" */
import { get } from "./api.js";
import { bars, startsIn } from "./chart.js";
import { h } from "./dom.js";
import { capital, listHref, nothing, number, page, panel, sagaTable, statuses, sum, table } from "./parts.js";

/** @type {{at: number, minutes: Page<Minute>} | undefined} */
let counted;

/** The chart costs the store more than all the rest, so it is asked for less often. */
async function throughput() {
  if (!counted || performance.now() - counted.at > 5000) counted = { minutes: await get("v1/throughput"), at: performance.now() };
  return counted.minutes;
}

/** @type {View} */
export async function overviewPage() {
  /** @type {[Page<Count>, Page<Summary>, Page<Minute>, Page<Parked>]} */
  const [{ items: counts }, stuck, { items: minutes }, parked] = await Promise.all([
    get("v1/counts"), get("v1/sagas", { status: "stuck", limit: "6" }), throughput(), get("v1/parked", { limit: "20" }),
  ]);
  /** @type {(status: string, saga?: string) => number} */
  const count = (status, saga) => sum(counts.filter((c) => c.status === status && (!saga || c.saga === saga)).map((c) => c.count));
  const names = [...new Set(counts.map((c) => c.saga))].sort((a, b) => count("stuck", b) - count("stuck", a));
  const peak = Math.max(...minutes.map((minute) => sum(startsIn(minute))));

  return page("Overview",
    h("h1", { class: "unseen" }, "Overview"),
    h("div", { class: "tiles" },
      statuses.map((status) => tile(status, number(count(status)), listHref({ status }))),
      tile("parked", parked.items.length + (parked.next ? "+" : ""), "#/parked")),
    stuck.items.length > 0 && panel("Stuck, and waiting for you",
      h("a", { href: listHref({ status: "stuck" }) }, `All ${number(count("stuck"))}`), sagaTable(stuck.items)),
    panel("Started each minute", h("span", {}, `coloured by present status · peak ${number(peak)}`),
      h("div", { class: "chart" }, bars(minutes),
        h("div", { class: "axis" }, h("span", {}, minutes.length < 30 ? `only the last ${minutes.length} min are counted` : "30 min ago"), h("span", {}, "now")))),
    panel("By saga", null, names.length === 0
      ? nothing("No saga has been started yet. Try ", h("code", {}, "sagarun start NAME"), ", or ", h("code", {}, "POST /v1/sagas"), ".")
      : table(["Saga", ...statuses.map((status) => "#" + capital(status)), "#Last minute", "Last half hour"], names.map((saga) => [
        h("a", { class: "name", href: listHref({ saga }) }, saga),
        ...statuses.map((status) => (count(status, saga) === 0
          ? h("span", { class: "zero" }, "0")
          : h("a", { class: "count " + status, href: listHref({ saga, status }) }, number(count(status, saga))))),
        number(sum(startsIn(minutes[0], saga))),
        bars(minutes, saga),
      ]))));
}

/**
 * @param {string} kind
 * @param {string} figure
 * @param {string} href
 */
function tile(kind, figure, href) {
  return h("a", { class: `tile ${kind} ${figure === "0" ? "none" : "some"}`, href }, h("span", {}, capital(kind)), h("strong", {}, figure));
}
