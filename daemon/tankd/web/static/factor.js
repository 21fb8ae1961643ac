// The ship's correction factor: its value, the loadings that give it, and where its error comes from.

/** @import { Factor, Figure, Journal, Operation, Row } from "./api.d.ts" */
/** @import { Mark } from "./chart.js" */

import { chart, percent, scaleOf } from "./chart.js";
import { h } from "./dom.js";
import { facts, panel } from "./parts.js";
import { amount, day, formName, number, operationName, otherForm, t } from "./words.js";

/** @typedef {{ k: Figure, error_pct?: Figure, loadings: Row[], name: string, title: string }} Series */
/** @typedef {Row & { k: number }} ChartedRow */

const MOST_CHARTED = 60;

/** @param {Journal} journal */
export const factorPanels = (journal) =>
  h("div.factor", summary(journal), factorChart(charted(journal)), budget(journal));

/** @param {Factor} factor */
function summary({ k, n, form, forms, error_pct: error, provisional, notes, vef, k_standard: kStandard, standard }) {
  const other = forms[otherForm(form)];
  /** @param {Operation} operation */
  const experience = (operation) =>
    (vef[operation].vef != null || operation === "loading") && [
      `VEF, ${operationName(operation).toLowerCase()} (${t("ship / shore")})`,
      h("span", { title: vef[operation].note }, number(vef[operation].vef, 4)),
    ];
  return panel(
    t("Correction factor K (shore / ship)"),
    h("p.value", h("b", { id: "k" }, number(k, 4)), error != null && h("small", ` ±${amount(error, 3, "%")}`)),
    k != null && h("p.quiet", formName(form)),
    k != null && provisional && h("p.question", `△ ${t("Provisional: fewer than ten loadings")}`),
    facts([
      [t("Loadings that count"), n],
      other.k != null && [`K, ${formName(other.form)}`, number(other.k, 4)],
      kStandard != null && [`k_standard, ${t("for mass")} (n = ${standard.n})`, number(kStandard, 4)],
      experience("loading"),
      experience("discharge"),
    ]),
    [...notes, ...standard.notes].map((note) => h("p.quiet", note)),
  );
}

/**
 * A ship that has only bills of lading has no Kᵢ, so her k_standard is drawn in its place.
 * @param {Journal} journal
 * @returns {Series}
 */
function charted(journal) {
  const { loadings, k_standard: k } = journal;
  if (k == null || loadings.some((row) => row.k != null)) {
    return { ...journal, name: "K", title: t("Kᵢ of each loading") };
  }
  /** @param {Row} row */
  const standard = (row) => ({
    ...row,
    k: row.k_standard,
    counts: row.counts_standard,
    excluded: row.excluded_standard,
  });
  return { k, loadings: loadings.map(standard), name: "k_standard", title: "k_standard" };
}

/**
 * @param {Row} row
 * @returns {row is ChartedRow}
 */
const isCharted = (row) => row.k != null && row.operation === "loading" && row.state !== "void";

/** @param {Series} series */
function factorChart({ k, error_pct: error, loadings, name, title }) {
  const rows = loadings.filter(isCharted).slice(-MOST_CHARTED);
  if (!rows.length) return panel(title, h("p.quiet", t("It needs a loading with the shore's figures.")));
  const bounds = k == null || error == null ? [] : [k - error / 100, k + error / 100];
  // A mistyped figure would flatten all the rest, so it is pinned to the edge instead.
  const near = rows.filter((row) => k == null || row.counts || Math.abs(row.k - k) < 0.01).map((row) => row.k);
  const scale = scaleOf([...near, ...bounds, ...(k == null ? [] : [k])], 0.002);
  /** @param {number} at */
  const across = (at) => (at + 0.5) / rows.length;
  /**
   * @param {string} kind
   * @param {number} value
   */
  const level = (kind, value) =>
    h("line", { class: kind, x1: 0, x2: "100%", y1: percent(scale.at(value)), y2: percent(scale.at(value)) });
  /** @type {Mark[]} */
  const everyMark = rows.map((row, at) => [across(at), row.loading]);
  const marks = everyMark.filter((_, at) => at % Math.ceil(rows.length / 15) === 0);
  /**
   * @param {ChartedRow} row
   * @param {number} at
   */
  const point = (row, at) => {
    const down = Math.max(0, Math.min(1, scale.at(row.k)));
    const [x, y] = [percent(across(at)), percent(down)];
    const arrow = down === scale.at(row.k) ? "" : down ? "↓" : "↑";
    return h(
      "a",
      { href: `#/loadings/${row.loading}`, class: row.outlier ? "outlier" : row.counts ? "counts" : "excluded" },
      h("title", `${row.loading}, ${day(row.date)}: ${number(row.k, 4)} ${row.excluded ?? ""}`),
      row.outlier ? h("text.cross", { x, y, dy: "0.35em" }, "✕") : h("circle", { cx: x, cy: y, r: 5.5 }),
      (row.outlier || arrow) &&
        h("text.value-label", { x, y, dy: down < 0.12 ? "1.7em" : "-0.9em" }, arrow + number(row.k, 4)),
    );
  };
  return panel(
    title,
    chart(
      title,
      { ...scale, decimals: Math.max(3, scale.decimals) },
      marks,
      {},
      bounds.map((bound) => level("bound", bound)),
      k != null && level("mean", k),
      rows.map(point),
    ),
    h(
      "p.quiet.legend",
      h("span", `● ${t("counts")}`),
      h("span", `○ ${t("does not count")}`),
      h("span", `✕ ${t("outlier", "legend")}`),
      h("span", h("i.key.solid"), name),
      error != null && h("span", h("i.key.dashed"), t("its error bounds")),
    ),
  );
}

/** @param {Factor} factor */
function budget({ budget: found, s }) {
  const title = t("Error budget");
  if (!found) return panel(title, h("p.quiet", t("It needs a loading that counts.")));
  /** @type {Partial<Record<string, string>>} */
  const names = {
    table: t("Tank tables"),
    level: t("Level"),
    ship_temperature: t("Ship's temperature"),
    shore_volume: t("Shore meter"),
    shore_temperature: t("Shore temperature"),
    shore_pressure: t("Shore pressure"),
  };
  const sources = Object.entries(found.sources)
    .sort((a, b) => b[1] - a[1])
    .map(([name, share]) => ({ name: names[name] ?? name, share }));
  const lines = [...sources, { name: t("Together, Θ"), share: found.theta }, { name: t("Scatter, S"), share: s }];
  const widest = Math.max(found.theta, s ?? 0);
  return panel(
    title,
    h(
      "div.budget",
      lines.map(({ name, share }, at) =>
        h(
          "div",
          { class: at === sources.length && "sum" },
          h("span", name),
          h("span", h("i", { style: `width: ${percent((share ?? 0) / widest)}` })),
          h("span", amount(share == null ? null : 100 * share, 3, "%")),
        )
      ),
    ),
  );
}
