/** @import { Definition, Page, Saga } from "./types.js" */
import { parseKeeping } from "./json.js";

/** Problem is an answer other than success, or none at all: then its status is 0. */
export class Problem extends Error {
  /**
   * @param {number} status
   * @param {string} detail
   */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

// The token lasts as long as the tab. It is no cookie, so no other site can make use of it.
export const token = {
  get: () => sessionStorage.getItem("sagarun-token") ?? "",
  /** @param {string} text */
  set: (text) => sessionStorage.setItem("sagarun-token", text),
};

/**
 * Paths are relative, so that a proxy can put the server under a prefix.
 * @param {string} path
 * @param {string} [body] makes it a POST
 */
export async function request(path, body) {
  const headers = new Headers();
  if (token.get()) headers.set("Authorization", "Bearer " + token.get());
  if (body !== undefined) headers.set("Content-Type", "application/json");
  let response, text;
  try {
    const method = body === undefined ? "GET" : "POST";
    response = await fetch(path, { method, headers, body, signal: AbortSignal.timeout(40_000) });
    text = await response.text();
  } catch {
    throw new Problem(0, "the server cannot be reached");
  }
  if (response.ok) return text;
  const said = response.headers.get("Content-Type") === "application/problem+json";
  throw new Problem(response.status, said ? JSON.parse(text).detail : `the server answered ${response.status}`);
}

/**
 * Leaves out the parameters that are empty.
 * @param {string} path
 * @param {Record<string, string | null | undefined>} parameters
 */
export function withQuery(path, parameters) {
  const query = new URLSearchParams();
  for (const [key, value] of Object.entries(parameters)) if (value) query.set(key, value);
  return query.size > 0 ? `${path}?${query}` : path;
}

/**
 * @template T
 * @param {string} path
 * @param {Record<string, string | null>} parameters
 * @returns {Promise<T>}
 */
export async function get(path, parameters = {}) {
  return JSON.parse(await request(withQuery(path, parameters)));
}

/**
 * The id goes in the query, where no browser or proxy rewrites it.
 * @param {string} id
 * @param {string} suffix
 * @param {Record<string, string>} parameters
 */
export const sagaPath = (id, suffix = "", parameters = {}) => withQuery("v1/sagas/-" + suffix, { id, ...parameters });

/** @param {string} id */
export async function getSaga(id) {
  return /** @type {Saga} */ (parseKeeping(await request(sagaPath(id)), ["input", "data", "output", "body"]));
}

export async function getDefinitions() {
  return /** @type {Page<Definition>} */ (parseKeeping(await request("v1/definitions"), ["input_schema"])).items;
}
