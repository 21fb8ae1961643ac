// The overview's top: the ship's totals, the operations under way, and each grade apart.

/** @import { CargoSums, Countdown, Figure, LastLoading, OperationState, Totals } from "./api.d.ts" */
/** @import { Child } from "./dom.js" */

import { cargoForm } from "./cargoes.js";
import { h } from "./dom.js";
import { badge, button, figure } from "./parts.js";
import { shipTotals, stateOf, store, vessel } from "./store.js";
import { amount, baseName, clock, duration, number, operationName, t, unit } from "./words.js";

const COLOURS = 5;

/** @param {{ time_to_stop_s: Figure }} state */
export const untilStop = ({ time_to_stop_s: left }) => (left === 0 ? t("NOW") : duration(left));

/**
 * @param {string} id
 * @param {boolean} hasNoData
 * @param {Child} title
 * @param {Child} value
 * @param {Child[]} lines
 */
const tile = (id, hasNoData, title, value, ...lines) =>
  h("section.panel.total", { id, class: hasNoData && "no-data" }, h("h2", title), h("p.value", value), h("p", lines));

/** @param {Totals} totals */
export function totalsRow(totals) {
  const hasNoData = !totals.complete;
  const rest = totals.partial?.observed_volume_m3;
  const restLine = `${t("Without")} ${totals.missing.join(", ")}: ${amount(rest, 1, "m³")}`;
  const unrated = totals.rate_m3_h == null ? [] : totals.partial?.lacks.rate_m3_h ?? [];
  const next = vessel().tanks
    .filter((tank) => stateOf(tank).time_to_stop_s != null)
    .sort((a, b) => Number(stateOf(a).time_to_stop_s) - Number(stateOf(b).time_to_stop_s))[0];
  return h(
    "div.totals",
    tile(
      "on-board",
      hasNoData,
      [t("On board"), totals.quality === "degraded" && badge("degraded")],
      figure(totals.observed_volume_m3, 1, "m³"),
      hasNoData
        ? [`✕ ${t("No total: no data from")} ${totals.missing.join(", ")}`, rest != null && [h("br"), restLine]]
        : `±${amount(totals.uncertainty_m3, 1, "m³")} · ${amount(totals.fill_pct, 1, "%")}`,
    ),
    standard(totals),
    corrected(totals),
    tile(
      "rate",
      totals.rate_m3_h == null && hasNoData,
      [t("Rate"), unrated.length > 0 && h("b", ` △\u00a0${t("Without").toLowerCase()} ${unrated.join(", ")}`)],
      figure(totals.rate_m3_h, 0, "m³/h", true),
      next && [t("Next stop: "), h("b", `${next.name}, ${untilStop(stateOf(next))}`)],
    ),
    totals.operation ? underWay(totals.operations) : lastLoading(),
  );
}

/** @param {Totals} totals */
function standard(totals) {
  const { partial } = totals;
  const lacks = partial?.lacks.standard_volume_m3 ?? [];
  const masses = `${amount(totals.mass_t, 1, "t")} · ${amount(totals.mass_in_air_t, 1, "t")} ${t("in air")}`;
  return tile(
    "standard",
    lacks.length > 0,
    `${t("Volume")} ${baseName()}`,
    figure(totals.standard_volume_m3, 1, "m³"),
    partial?.standard_volume_m3 != null && lacks.length
      ? `${t("Without")} ${lacks.join(", ")}: ${amount(partial.standard_volume_m3, 1, "m³")}`
      : [masses, totals.mass_assumed && h("b", ` △\u00a0${t("assumed")}`)],
  );
}

/** @param {Totals} totals */
function corrected(totals) {
  const { k, k_standard: kStandard } = totals;
  const isPart = totals.reason_codes.includes("corrected-part-cargo");
  const isProvisional = k == null ? store.topics.factor?.standard.provisional : totals.k_provisional;
  const caveat = isPart ? t("part cargo") : isProvisional && t("provisional");
  const marked = caveat && h("b", ` △\u00a0${caveat}`);
  const mass = amount(totals.corrected_mass_t, 1, "t");
  if (k == null && kStandard != null) {
    const title = `${t("Corrected,")} k_standard\u00a0${number(kStandard, 4)}`;
    const volume = figure(totals.corrected_standard_volume_m3, 1, "m³");
    return tile("corrected", !totals.complete, title, volume, `${baseName()} · ${mass}`, marked);
  }
  return tile(
    "corrected",
    !totals.complete,
    k == null ? t("Corrected by K") : `${t("Corrected,")} K\u00a0${number(k, 4)}`,
    figure(totals.corrected_volume_m3, 1, "m³"),
    k == null
      ? t("No loading counts towards K yet")
      : [totals.corrected_mass_t != null && `${mass} (k_standard)`, marked],
  );
}

/** @param {OperationState[]} operations */
function underWay([first, ...others]) {
  /** @param {OperationState} it */
  const link = (it) =>
    h("a", { href: `#/loadings/${it.loading ?? ""}` }, `${operationName(it.operation)} ${it.loading ?? ""}`);
  /** @param {OperationState} it */
  const other = (it) => [h("br"), link(it), `, ${it.cargo ?? ""} ${amount(it.moved_m3, 1, "m³", true)}`];
  const mass = first.moved_t != null && amount(first.moved_t, 1, "t", true);
  const since = [first.cargo, mass, !others.length && `${t("since")} ${clock(first.since)}`]
    .filter(Boolean)
    .join(" · ");
  return tile(
    "operation",
    first.moved_m3 == null,
    link(first),
    figure(first.moved_m3, 1, "m³", true),
    since,
    others.map(other),
  );
}

function lastLoading() {
  const last = store.topics.factor?.last_loading;
  /** @param {LastLoading} loading */
  const factorText = ({ k, k_standard: kStandard, shore_m3: shore }) => {
    if (k == null && kStandard != null) return `k_standard = ${number(kStandard, 4)}`;
    return shore == null ? t("no shore figures") : `Kᵢ = ${number(k, 4)}`;
  };
  /** @param {LastLoading} it */
  const link = (it) =>
    h("a", { href: `#/loadings/${it.loading}` }, `${operationName(it.operation)} ${it.loading}: ${factorText(it)}`);
  const { unbooked_m3: unbooked, rate_m3_h: rate } = shipTotals();
  const state = unbooked && rate ? t("Cargo is moving, still too little to book") : t("None under way");
  return tile("operation", false, t("Operation"), h("small", state), last && link(last));
}

/**
 * Grades take their colours in the order of their names, so that each keeps its own while the set is the same.
 * @param {string | null} name
 */
export function gradeClass(name) {
  const { cargoes, countdowns } = shipTotals();
  const names = [...new Set([...Object.keys(cargoes), ...countdowns.map((it) => it.cargo)])].sort();
  return name != null && names.includes(name) && `grade-${names.indexOf(name) % COLOURS}`;
}

/** @param {Countdown} it */
function countdown(it) {
  const name = it.unit === "t" ? "t" : "m³";
  const share = it.target && it.loaded != null ? Math.min(Math.max(it.loaded / it.target, 0), 1) : 0;
  const parts = [
    it.remaining != null && [
      h("b", amount(Math.abs(it.remaining), 1, name)),
      ` ${it.remaining < 0 ? t("over") : t("to go")}`,
    ],
    it.rate_per_h != null && it.rate_per_h > 0 && amount(it.rate_per_h, 0, `${name}/h`),
    it.time_to_finish_s != null && [`${t("finish in")} `, h("b", duration(it.time_to_finish_s))],
    it.next_tank && [t("Next stop: "), h("b", `${it.next_tank}, ${untilStop(it)}`)],
  ];
  return h(
    "section.panel.countdown",
    { "data-countdown": it.cargo, class: [gradeClass(it.cargo), it.loaded == null && "no-data"] },
    h(
      "p",
      h("b", it.cargo),
      " ",
      h("b.loaded", number(it.loaded, 1)),
      it.target ? ` / ${amount(it.target, 1, name)}` : ` ${unit(name)}`,
    ),
    h("div.progress", h("i", { style: `width: ${(100 * share).toFixed(1)}%` })),
    h(
      "p.left",
      parts.filter(Boolean).map((part) => h("span", part)),
    ),
  );
}

/**
 * Nothing for a ship with one grade, no plan and nothing to ask.
 * @param {Totals} totals
 */
export function gradesRow({ cargoes, prompts, countdowns }) {
  const grades = Object.entries(cargoes);
  const assumed = vessel().tanks.filter((tank) => stateOf(tank).mass_assumed).map(({ name }) => name);
  /** @param {[string, CargoSums]} grade */
  const grade = ([name, it]) =>
    h(
      "span",
      { "data-grade": name, title: it.tanks.join(", "), class: gradeClass(name) },
      h("i.swatch"),
      h("b", name),
      ` ${amount(it.standard_volume_m3, 1, "m³")} ${baseName()} · `,
      h("b", amount(it.mass_t, 1, "t")),
      it.mass_assumed && ` △\u00a0${t("assumed")}`,
    );
  /** @param {string} text */
  const prompt = (text) =>
    h(
      "p.question.tools",
      h("span", text),
      button(t("Name the cargo"), () => cargoForm(assumed)),
    );
  return (
    (grades.length > 1 || prompts.length > 0 || countdowns.length > 0) &&
    h(
      "div.grades",
      { id: "grades" },
      countdowns.map(countdown),
      grades.length > 1 && h("div.aboard", grades.map(grade)),
      prompts.map(prompt),
    )
  );
}
