// Payloads never become JavaScript values, whose numbers would lose digits.

import { h } from "./dom.js";

const token = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\],:]|[^\s{}[\],:"]+/g;

/** @param {string} text */
const opens = (text) => text === "{" || text === "[";
/** @param {string} text */
const closes = (text) => text === "}" || text === "]";

/**
 * Parses JSON, but leaves the value of each of these keys as its text.
 * @param {string} text
 * @param {string[]} keys
 * @returns {unknown}
 */
export function parseKeeping(text, keys) {
  const quoted = keys.map((key) => `"${key}"`);
  let [out, copied, previous, depth, start] = ["", 0, "", 0, -1];
  for (const { 0: word, index } of text.matchAll(token)) {
    if (start >= 0) {
      depth += Number(opens(word)) - Number(closes(word));
      if (depth === 0) {
        const end = index + word.length;
        out += text.slice(copied, start) + JSON.stringify(text.slice(start, end).trim());
        [copied, start] = [end, -1];
      }
    } else if (word === ":" && quoted.includes(previous)) {
      start = index + 1;
    }
    previous = word;
  }
  return JSON.parse(out + text.slice(copied));
}

/** @param {string} text */
export function isJSON(text) {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Above this many characters a payload is shown as it is, which is quicker. */
const mostColoured = 20_000;

/**
 * Shows JSON indented and coloured, and any other text as it is.
 * @param {string} text
 */
export function payload(text) {
  const block = h("pre", { class: "json", tabindex: 0 });
  if (text.length > mostColoured || !isJSON(text)) {
    block.append(text);
    return block;
  }
  const words = text.match(token) ?? [];
  let depth = 0;
  const newline = () => "\n" + "  ".repeat(depth);
  words.forEach((word, i) => {
    if (opens(word)) {
      depth++;
      block.append(closes(words[i + 1]) ? word : word + newline());
    } else if (closes(word)) {
      depth--;
      block.append(opens(words[i - 1]) ? word : newline() + word);
    } else if (word === "," || word === ":") {
      block.append(word + (word === "," ? newline() : " "));
    } else {
      const kind = word.startsWith('"') ? "string" : "number";
      block.append(h("span", { class: words[i + 1] === ":" ? "key" : kind }, word));
    }
  });
  return block;
}
