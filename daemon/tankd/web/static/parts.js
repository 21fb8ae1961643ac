// Pieces that several views share.

import { h } from "./dom.js";
import { addressOf } from "./store.js";
import { number, t, unit } from "./words.js";

export function badge(quality) {
  const words = {
    good: ["✓", t("Good")],
    degraded: ["△", t("Degraded")],
    stale: ["✕", t("STALE")],
    bad: ["✕", t("NO DATA")],
  };
  return h("span.badge", { class: quality }, words[quality].join("\u00a0"));
}

export const figure = (value, decimals, name, isSigned) => [
  h("b", number(value, decimals, isSigned)),
  h("small", `\u00a0${unit(name)}`),
];

export const panel = (title, ...content) => h("section.panel", h("h2", title), content);

export const button = (label, onclick, props) => h("button", { type: "button", onclick, ...props }, label);

export const facts = (rows) =>
  h(
    "dl.facts",
    rows.filter(Boolean).map(([name, ...it]) => h("div", h("dt", name), h("dd", it))),
  );

/** A heading that begins with ">" stands over numbers, and its cells align right. */
export function table(headings, rows) {
  const align = headings.map((heading) => heading.startsWith(">") && "number");
  const line = ({ cells, ...props }) =>
    h(
      "tr",
      props,
      cells.map((cell, at) => h("td", { class: align[at] }, [cell])),
    );
  const head = headings.map((heading, at) => h("th", { class: align[at] }, heading.replace(/^>/, "")));
  return h("div.scrolls", h("table", h("thead", h("tr", head)), h("tbody", rows.map(line))));
}

/** What stands in for an answer that has not come, or was refused. */
export const waiting = ({ faults }) =>
  faults ? h("p.fault", { role: "alert" }, `✕ ${faults.join("; ")}`) : h("p.quiet", t("Reading…"));

export function documentLinks(label, path, query = "") {
  const href = (format) => addressOf(`reports/${path}.${format}${query}`);
  return h(
    "span.pair",
    h("a.button", { href: href("html"), target: "_blank" }, label),
    ["csv", "xlsx"].map((format) => h("a.button", { href: href(format), download: true }, format.toUpperCase())),
  );
}

export const tankAddress = (name) => `#/tanks/${encodeURIComponent(name)}`;
