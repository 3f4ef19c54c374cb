/**
 * The API's JSON, as far as the pages use it. A Json is a payload still as
 * text, since a JavaScript number would lose digits.
 * @typedef {string} Json
 * @typedef {{id: string, saga: string, revision: string, status: string, reason: string, created_at: string, updated_at: string}} Summary
 * @typedef {{kind: string, step?: string, detail: string, until?: string, holder?: string}} Awaited
 * @typedef {{name: string, status: string, compensation_attempts?: number, child?: string}} Step
 * @typedef {{seq: number, at: string, type: string, step?: string, phase?: string, name?: string, attempt?: number, message_id?: string,
 *   outcome?: string, reply_type?: string, child?: string, detail?: string, duration_us?: number, body?: Json}} Happening
 * @typedef {Summary & {parent?: string, warnings: string[], locks?: string[], input: Json, data: Json, output: Json,
 *   steps: Step[], waiting_for: Awaited[], history: Happening[]}} Saga
 * @typedef {{saga: string, revision: string, status: string, count: number}} Count
 * @typedef {{until: string, started: Record<string, Record<string, number>>}} Minute
 * @typedef {{name: string, kind: string, description: string, revision: string, input_schema?: Json}} Definition
 * @typedef {{key: string, holder: string, waiters: string[], waiting: number}} Lock
 * @typedef {{id: number, at: string, reason: string, kind: string, saga_id?: string, message_id?: string, correlation_id?: string,
 *   type?: string, outcome?: string, exchange?: string, routing_key?: string, size: number, body: string, body_base64?: string}} Parked
 * @typedef {{version: string, sandbox: boolean, read_only: boolean, trouble?: string}} Info
 */

/**
 * @template T
 * @typedef {{items: T[], next?: string | null}} Page
 */

/**
 * A page is drawn again and again from where the address bar says it is.
 * @typedef {{name: string, query: URLSearchParams, info: Promise<Info>}} Place
 * @typedef {(place: Place) => Promise<HTMLElement>} View
 */

export {};
