/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: Event) => void)>} Attributes */

const handlers = /** @type {const} */ (["onclick", "onsubmit", "onchange"]);

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {(Child | Child[])[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") Reflect.set(element, name, value);
    else if (value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : String(value));
  }
  for (const child of children.flat()) if (child) element.append(child);
  return element;
}

/**
 * Makes an element. A string among the children is always text.
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Attributes} attributes
 * @param {...(Child | Child[])} children
 */
export function h(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/**
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Attributes} attributes
 * @param {...(Child | Child[])} children
 */
export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * Makes old look like next by changing only what differs, so that an update
 * keeps the reader's focus, selection, scrolling and unfolded parts.
 * @param {ChildNode} old
 * @param {ChildNode} next
 */
export function morph(old, next) {
  if (old.nodeName !== next.nodeName) {
    old.replaceWith(next);
  } else if (!(old instanceof Element && next instanceof Element)) {
    if (old.nodeValue !== next.nodeValue) old.nodeValue = next.nodeValue;
  } else if (old.getAttribute("data-key") !== next.getAttribute("data-key")) {
    old.replaceWith(next);
  } else {
    morphAttributes(old, next);
    const had = [...old.childNodes];
    const wanted = [...next.childNodes];
    wanted.forEach((child, i) => (i < had.length ? morph(had[i], child) : old.append(child)));
    for (const extra of had.slice(wanted.length)) extra.remove();
  }
}

/**
 * @param {Element} old
 * @param {Element} next
 */
function morphAttributes(old, next) {
  for (const name of new Set([...old.getAttributeNames(), ...next.getAttributeNames()])) {
    const value = next.getAttribute(name);
    if (name === "open" || value === old.getAttribute(name)) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
  for (const name of handlers) Reflect.set(old, name, Reflect.get(next, name));
}

/** @typedef {{createHTML(text: string): string}} Policy */
/** @type {Policy} */
const asIs = { createHTML: (text) => text };
/** @type {Policy} */
const policy = Reflect.get(window, "trustedTypes")?.createPolicy("diagram", asIs) ?? asIs;

/**
 * The only markup that the page takes in: a diagram, which the server has escaped.
 * @param {string} text
 */
export function diagram(text) {
  const picture = new DOMParser().parseFromString(policy.createHTML(text), "image/svg+xml").documentElement;
  const wide = Number(picture.getAttribute("width")) > 800;
  return h("div", { class: wide ? "diagram wide" : "diagram", tabindex: 0, role: "group", "aria-label": "Diagram" }, picture);
}
