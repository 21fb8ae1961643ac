// What the page knows: the reader's choices, the live payloads, and the answers that the present view has asked for.

import catalogue from "./catalogue.js";
import { t } from "./words.js";

const LOST_AFTER_MS = 6000; // three of the daemon's heartbeats
const RETRY_MS = 2000;
const ANSWER_MS = 30000;

export const store = {
  language: recall("language") ?? Object.keys(catalogue).find((it) => navigator.language.startsWith(it)) ?? "en",
  theme: recall("theme") ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "night" : "day"),
  who: recall("who") ?? "",
  password: "",
  vessel: null,
  topics: {},
  time: null,
  isLost: false,
};

const answers = new Map();
let [stream, heardMs, openedMs] = [null, performance.now(), 0];
let [view, horn, isDue] = [null, null, false];

function recall(name) {
  try {
    return localStorage.getItem(`tankd.${name}`);
  } catch {
    return null;
  }
}

export function choose(name, value) {
  store[name] = value;
  try {
    localStorage.setItem(`tankd.${name}`, value);
  } catch {
    // With storage turned off, the choice lasts as long as the page.
  }
  if (name === "language") connect();
  redraw();
}

/** A hidden tab is not drawn and its timers crawl, so `sound` is also called at each word from the daemon. */
export function start(draw, sound) {
  [view, horn] = [draw, sound];
  connect();
  setInterval(watch, 500);
  document.addEventListener("visibilitychange", watch);
  redraw();
}

export function redraw() {
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    for (const answer of answers.values()) answer.isUsed = false;
    view();
    for (const [address, answer] of answers) if (!answer.isUsed) answers.delete(address);
  });
}

/** Absolute, since a relative address would inherit the password from a kiosk's own, and fetch() refuses those. */
export function addressOf(path) {
  const address = new URL(path, location.origin + location.pathname);
  address.searchParams.set("language", store.language);
  return address.href;
}

/** Gives `{status, data}`, or `{status, faults}`; the status is 0 if the daemon did not answer. */
export async function ask(path, body) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  try {
    const response = await fetch(addressOf(path), { ...post, signal: AbortSignal.timeout(ANSWER_MS) });
    const data = await response.json();
    return response.ok ? { status: response.status, data } : { status: response.status, faults: data.faults };
  } catch {
    return { status: 0, faults: [t("tankd does not answer")] };
  }
}

/** For views: the latest answer from `path`, which is asked again once it is `keepS` old. */
export function fetched(path, keepS) {
  const address = addressOf(path);
  if (!answers.has(address)) answers.set(address, { result: {}, askedMs: -Infinity });
  const answer = answers.get(address);
  answer.isUsed = true;
  const keepMs = answer.result.faults ? 2 * RETRY_MS : 1000 * keepS;
  if (!answer.isAsking && !store.isLost && performance.now() - answer.askedMs > keepMs) {
    Object.assign(answer, { isAsking: true, askedMs: performance.now() });
    ask(path).then((result) => {
      Object.assign(answer, { isAsking: false, result });
      redraw();
    });
  }
  return answer.result;
}

export function refetch() {
  for (const answer of answers.values()) answer.askedMs = -Infinity;
  redraw();
}

function connect() {
  stream?.close();
  openedMs = performance.now();
  const source = (stream = new EventSource(addressOf("api/events")));
  const topics = {};
  source.onerror = () => {
    source.close(); // watch() opens the next, even where a browser would give up
    watch();
  };
  source.onmessage = (event) => take(JSON.parse(event.data), topics);
  source.onopen = async () => {
    const { data } = await ask("api/vessel");
    if (!data) return source.close();
    const old = store.vessel;
    if (old && (old.version !== data.version || old.config !== data.config)) location.reload();
    store.vessel = data;
    refetch();
  };
}

function take({ time, topics: changed }, topics) {
  const journalMark = () => {
    const { factor, totals } = store.topics;
    return JSON.stringify([factor?.forms, factor?.last_loading, totals?.operations.map((it) => it.loading)]);
  };
  const before = journalMark();
  Object.assign(store, { time, topics: Object.assign(topics, changed), isLost: false });
  heardMs = performance.now();
  if (journalMark() !== before) refetch();
  horn();
  redraw();
}

function watch() {
  const [silentMs, openMs] = [performance.now() - heardMs, performance.now() - openedMs];
  const isClosed = stream.readyState === EventSource.CLOSED;
  if ((isClosed || silentMs > LOST_AFTER_MS) && !store.isLost) {
    store.isLost = true;
    redraw();
  }
  if (isClosed ? openMs > RETRY_MS : Math.min(silentMs, openMs) > LOST_AFTER_MS) connect();
  horn();
}
