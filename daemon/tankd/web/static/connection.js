// The link to the daemon: its live events, the answers that the present view has asked for, and redrawing on either.

/** @import { LiveEvent, Topics, Vessel } from "./api.d.ts" */
/** @import { Choice } from "./store.js" */

import { save, store } from "./store.js";
import { t } from "./words.js";

/**
 * It is empty until the daemon answers. The status is 0 if the daemon does not.
 * @template T
 * @typedef {{ status?: number, data?: T, faults?: string[] }} Answer
 */

const LOST_AFTER_MS = 6000; // three of the daemon's heartbeats
const RETRY_MS = 2000;
const ANSWER_MS = 30000;

/** @type {Map<string, { answer: Answer<unknown>, askedMs: number, isAsking: boolean, isUsed: boolean }>} */
const cache = new Map();
/** @type {EventSource | null} */
let stream = null;
let [heardMs, openedMs, isRedrawDue] = [performance.now(), 0, false];
const callbacks = { draw() {}, sound() {} };

/**
 * @param {Choice} name
 * @param {string} value
 */
export function choose(name, value) {
  save(name, value);
  if (name === "language") connect();
  redraw();
}

/**
 * A hidden tab is not drawn and its timers are slowed, so `sound` is also called at each event from the daemon.
 * @param {() => void} draw
 * @param {() => void} sound
 */
export function start(draw, sound) {
  Object.assign(callbacks, { draw, sound });
  connect();
  setInterval(checkConnection, 500);
  document.addEventListener("visibilitychange", checkConnection);
  redraw();
}

export function redraw() {
  if (isRedrawDue) return;
  isRedrawDue = true;
  requestAnimationFrame(() => {
    isRedrawDue = false;
    for (const cached of cache.values()) cached.isUsed = false;
    callbacks.draw();
    for (const [address, cached] of cache) if (!cached.isUsed) cache.delete(address);
  });
}

/**
 * Absolute, since a relative address would inherit the password from a kiosk's own, and fetch() refuses those.
 * @param {string} path
 */
export function addressOf(path) {
  const address = new URL(path, location.origin + location.pathname);
  address.searchParams.set("language", store.language);
  return address.href;
}

/**
 * Gives either `data` or `faults`, even for a refusal that a proxy has worded in its own way.
 * @template T
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<Answer<T>>}
 */
export async function ask(path, body) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  try {
    const response = await fetch(addressOf(path), { ...post, signal: AbortSignal.timeout(ANSWER_MS) });
    const data = await response.json();
    if (response.ok) return { status: response.status, data };
    if (data.faults) return { status: response.status, faults: data.faults };
  } catch {
    // No answer, or one that is not tankd's.
  }
  return { status: 0, faults: [t("tankd does not answer")] };
}

/**
 * For views: the latest answer from `path`, which is asked again once it is `keepS` old.
 * @template T
 * @param {string} path
 * @param {number} keepS
 * @returns {Answer<T>}
 */
export function fetched(path, keepS) {
  const address = addressOf(path);
  const cached = cache.get(address) ?? { answer: {}, askedMs: -Infinity, isAsking: false, isUsed: true };
  cache.set(address, cached);
  cached.isUsed = true;
  const keepMs = cached.answer.faults ? 2 * RETRY_MS : 1000 * keepS;
  if (!cached.isAsking && !store.isLost && performance.now() - cached.askedMs > keepMs) {
    Object.assign(cached, { isAsking: true, askedMs: performance.now() });
    ask(path).then((answer) => {
      Object.assign(cached, { isAsking: false, answer });
      redraw();
    });
  }
  return /** @type {Answer<T>} */ (cached.answer);
}

export function refetch() {
  for (const cached of cache.values()) cached.askedMs = -Infinity;
  redraw();
}

function connect() {
  stream?.close();
  openedMs = performance.now();
  const source = (stream = new EventSource(addressOf("api/events")));
  /** @type {Topics} */
  const topics = {};
  source.onerror = () => {
    source.close(); // checkConnection() opens the next, even where a browser would give up
    checkConnection();
  };
  source.onmessage = (event) => applyEvent(JSON.parse(event.data), topics);
  source.onopen = async () => {
    /** @type {Answer<Vessel>} */
    const { data } = await ask("api/vessel");
    if (!data) return source.close();
    const old = store.vessel;
    if (old && (old.version !== data.version || old.config !== data.config)) location.reload();
    store.vessel = data;
    refetch();
  };
}

/**
 * @param {LiveEvent} event
 * @param {Topics} topics All that this stream has brought.
 */
function applyEvent({ time, topics: changed }, topics) {
  const journalVersion = () => {
    const { factor, totals } = store.topics;
    return JSON.stringify([factor?.forms, factor?.last_loading, totals?.operations.map((it) => it.loading)]);
  };
  const before = journalVersion();
  Object.assign(store, { time, topics: Object.assign(topics, changed), isLost: false });
  heardMs = performance.now();
  if (journalVersion() !== before) refetch();
  callbacks.sound();
  redraw();
}

function checkConnection() {
  const [silentMs, openMs] = [performance.now() - heardMs, performance.now() - openedMs];
  const isClosed = stream?.readyState === EventSource.CLOSED;
  if ((isClosed || silentMs > LOST_AFTER_MS) && !store.isLost) {
    store.isLost = true;
    redraw();
  }
  if (isClosed ? openMs > RETRY_MS : Math.min(silentMs, openMs) > LOST_AFTER_MS) connect();
  callbacks.sound();
}
