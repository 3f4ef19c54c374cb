// Chooses the page from the address, and keeps it up to date.

/** @import { Info, Page, Summary, View } from "./types.js" */
import { get, messageOf, Problem, token } from "./api.js";
import { definitionPage, definitionsPage } from "./definitions.js";
import { byId, h, morph } from "./dom.js";
import { listPage } from "./list.js";
import { locksPage } from "./locks.js";
import { overviewPage } from "./overview.js";
import { parkedMessagePage, parkedPage } from "./parked.js";
import { capital, listHref, nothing, page, sagaHref } from "./parts.js";
import { sagaPage } from "./saga.js";
import { signInPage } from "./signin.js";

/** @type {Map<string, View[]>} each section's page, and that of one thing in it */
const sections = new Map([
  ["", [overviewPage]],
  ["sagas", [listPage, sagaPage]],
  ["definitions", [definitionsPage, definitionPage]],
  ["locks", [locksPage]],
  ["parked", [parkedPage, parkedMessagePage]],
]);

const main = byId("main");
const find = /** @type {HTMLInputElement} */ (byId("find-id"));
let shown = ""; // the address whose page is in main
let latest = 0;
let timer = 0;

/**
 * @param {string} address
 * @param {Promise<Info>} info
 */
async function draw(address, info) {
  const [, section = "", name = "", query = ""] = /^#\/([^/?]*)\/?([^?]*)\??(.*)$/.exec(address) ?? [];
  for (const link of document.querySelectorAll(".top nav a")) {
    link.ariaCurrent = link.getAttribute("href") === "#/" + section ? "page" : null;
  }
  const view = sections.get(section)?.[name ? 1 : 0];
  if (!view) throw new Problem(404, "there is no such page");
  return view({ name: decodeURIComponent(name), query: new URLSearchParams(query), info });
}

/**
 * @param {string} address
 * @param {HTMLElement} next
 */
function show(address, next) {
  const old = main.firstElementChild;
  document.title = next.dataset.title + " · sagarun";
  if (old instanceof HTMLElement && old.dataset.title === next.dataset.title) {
    morph(old, next);
    if (address !== shown) main.querySelector("form")?.reset(); // to what the address says
  } else {
    main.replaceChildren(next);
    (document.getElementById("token") ?? main).focus({ preventScroll: true });
  }
  if (address !== shown) scrollTo(0, 0);
  shown = address;
}

/** @param {Info} info */
function showInfo(info) {
  byId("modes").replaceChildren(...[
    info.sandbox && h("span", { class: "mode sandbox", title: "Stand-ins answer from the spec's examples; no real service is reached" }, "Sandbox"),
    info.read_only && h("span", { class: "mode", title: "This token may only look" }, "Read-only"),
  ].filter((mode) => mode !== false));
  warn(info.trouble ? `Sagas are not moving: ${info.trouble}.` : "");
}

/** @param {string} text */
function warn(text) {
  if (byId("trouble").textContent !== text) byId("trouble").textContent = text;
}

async function update() {
  clearTimeout(timer);
  const [mine, address, began] = [++latest, location.hash || "#/", performance.now()];
  /** @type {Promise<Info>} */
  const info = get("v1/info");
  const [drawn, known] = await Promise.allSettled([draw(address, info), info]);
  if (mine !== latest) return;

  byId("sign-out").hidden = !token.get();
  if (known.status === "fulfilled") {
    showInfo(known.value);
  } else if (known.reason.status === 401) {
    byId("modes").replaceChildren();
    warn("");
    show("", signInPage());
    return;
  }
  if (drawn.status === "fulfilled") {
    show(address, drawn.value);
  } else if (address === shown && drawn.reason.status !== 404 && drawn.reason.status !== 400) {
    warn(`This page is out of date: ${messageOf(drawn.reason)}. Trying again…`);
  } else {
    show(address, page("Problem", h("h1", {}, "Nothing to show"), nothing(capital(messageOf(drawn.reason)) + ".")));
  }
  // A page that is costly to make is made less often.
  if (!document.hidden) timer = setTimeout(update, Math.min(Math.max(1000, 3 * (performance.now() - began)), 10_000));
}

byId("find").onsubmit = async (event) => {
  event.preventDefault();
  const prefix = find.value.trim();
  /** @type {Page<Summary>} */
  const none = { items: [] }; // the list will say what is wrong
  const { items } = await get("v1/sagas", { prefix, limit: "2" }).catch(() => none);
  location.hash = prefix && (items.length === 1 || items[0]?.id === prefix) ? sagaHref(items[0].id) : listHref({ prefix });
  find.value = "";
};

byId("sign-out").onclick = () => {
  token.set("");
  update();
};

const root = document.documentElement;
root.dataset.theme = localStorage.getItem("sagarun-theme") ?? "";
byId("theme").onclick = () => {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const other = (root.dataset.theme || system) === "dark" ? "light" : "dark";
  root.dataset.theme = other === system ? "" : other;
  localStorage.setItem("sagarun-theme", root.dataset.theme);
};

addEventListener("keydown", (event) => {
  const typing = event.target instanceof Element && event.target.closest("input, textarea, select, dialog");
  if (event.key === "/" && !typing && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    find.focus();
  }
});
addEventListener("hashchange", () => {
  document.querySelector("dialog")?.close();
  update();
});
addEventListener("sagarun-changed", update);
document.addEventListener("visibilitychange", () => document.hidden || update());
update();
