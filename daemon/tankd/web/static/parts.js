// Pieces that several views share.

/** @import { Figure, Quality } from "./api.d.ts" */
/** @import { Answer } from "./connection.js" */
/** @import { Child, Props } from "./dom.js" */

import { addressOf } from "./connection.js";
import { h } from "./dom.js";
import { number, t, unit } from "./words.js";

/** @typedef {{ cells: Child[], props?: Props }} TableRow */

/** @param {Quality} quality */
export function badge(quality) {
  const words = {
    good: ["✓", t("Good")],
    degraded: ["△", t("Degraded")],
    stale: ["✕", t("STALE")],
    bad: ["✕", t("NO DATA")],
  };
  return h("span.badge", { class: quality }, words[quality].join("\u00a0"));
}

/**
 * @param {Figure} value
 * @param {number} decimals
 * @param {string} name
 * @param {boolean} [isSigned]
 */
export const figure = (value, decimals, name, isSigned) => [
  h("b", number(value, decimals, isSigned)),
  h("small", `\u00a0${unit(name)}`),
];

/**
 * @param {Child} title
 * @param {Child[]} content
 */
export const panel = (title, ...content) => h("section.panel", h("h2", title), content);

/**
 * @param {string} label
 * @param {(() => unknown) | null} onclick
 * @param {Props} [props]
 */
export const button = (label, onclick, props) => h("button", { type: "button", onclick, ...props }, label);

/** @param {(Child[] | false | null)[]} rows */
export const facts = (rows) =>
  h(
    "dl.facts",
    rows.map((row) => row && h("div", h("dt", row[0]), h("dd", row.slice(1)))),
  );

/**
 * A heading that begins with ">" stands over numbers, and its cells align right.
 * @param {string[]} headings
 * @param {TableRow[]} rows
 */
export function table(headings, rows) {
  const align = headings.map((heading) => heading.startsWith(">") && "number");
  /** @param {TableRow} row */
  const line = ({ cells, props = {} }) =>
    h(
      "tr",
      props,
      cells.map((cell, at) => h("td", { class: align[at] }, cell)),
    );
  const head = headings.map((heading, at) => h("th", { class: align[at] }, heading.replace(/^>/, "")));
  return h("div.scrolls", h("table", h("thead", h("tr", head)), h("tbody", rows.map(line))));
}

/**
 * What stands in for an answer that has not come, or was refused.
 * @param {Answer<unknown>} answer
 */
export const waiting = ({ faults }) =>
  faults ? h("p.fault", { role: "alert" }, `✕ ${faults.join("; ")}`) : h("p.quiet", t("Reading…"));

/**
 * @param {string} label
 * @param {string} path
 */
export function documentLinks(label, path, query = "") {
  /** @param {string} format */
  const href = (format) => addressOf(`reports/${path}.${format}${query}`);
  return h(
    "span.pair",
    h("a.button", { href: href("html"), target: "_blank" }, label),
    ["csv", "xlsx"].map((format) => h("a.button", { href: href(format), download: true }, format.toUpperCase())),
  );
}

/** @param {string} name */
export const tankAddress = (name) => `#/tanks/${encodeURIComponent(name)}`;
