// What the page knows: the reader's choices, and the live payloads.

/** @import { Tank, Topics, Vessel } from "./api.d.ts" */

import catalogue from "./catalogue.js";

/** @typedef {"language" | "theme" | "who"} Choice */

export const store = {
  language: saved("language") ?? Object.keys(catalogue).find((it) => navigator.language.startsWith(it)) ?? "en",
  theme: saved("theme") ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "night" : "day"),
  who: saved("who") ?? "",
  password: "",
  vessel: /** @type {Vessel | null} */ (null),
  topics: /** @type {Topics} */ ({}),
  time: /** @type {string | null} */ (null),
  isLost: false,
};

/** @param {Choice} name */
function saved(name) {
  try {
    return localStorage.getItem(`tankd.${name}`);
  } catch {
    return null;
  }
}

/**
 * @param {Choice} name
 * @param {string} value
 */
export function save(name, value) {
  store[name] = value;
  try {
    localStorage.setItem(`tankd.${name}`, value);
  } catch {
    // With storage turned off, the choice lasts as long as the page.
  }
}

/**
 * For what must be there by now: no view is drawn before the vessel and her totals have come.
 * @template T
 * @param {T | null | undefined} value
 * @param {string} name
 */
export function required(value, name) {
  if (value == null) throw new TypeError(`${name} is missing`);
  return value;
}

export const vessel = () => required(store.vessel, "vessel");

export const shipTotals = () => required(store.topics.totals, "totals");

/** @param {Tank} tank */
export const stateOf = ({ name }) => required(store.topics[`tanks/${name}`], `tanks/${name}`);
