// The journal, and one loading in it.

/** @import { At, Cargoes, Journal, Loading, Row, TankGauging } from "./api.d.ts" */
/** @import { Answer } from "./connection.js" */
/** @import { Props } from "./dom.js" */

import * as amending from "./amending.js";
import { cargoForm, planForm, plansPanel, transfersPanel } from "./cargoes.js";
import { fetched, redraw } from "./connection.js";
import { h } from "./dom.js";
import * as forms from "./entries.js";
import { factorPanels } from "./factor.js";
import { historyPanel } from "./loading_history.js";
import { hasShoreFigure, outcome, verdict } from "./outcome.js";
import { button, documentLinks, panel, table, waiting } from "./parts.js";
import { required, shipTotals, vessel } from "./store.js";
import { day, fill, gaugeName, moment, number, operationName, t, unit, zone } from "./words.js";

const KEEP_S = 60;
const PAGE_ROWS = 50;
const NEIGHBOURS = 10;
/** @type {At[]} */
const GAUGES = ["opening", "closing"];
let shownRows = PAGE_ROWS;

/** @param {Row} row */
const isInForce = (row) => !["void", "merged"].includes(row.state);

/**
 * @param {Row} row
 * @param {Props} props
 */
const shoreButton = (row, props) => button(t("Shore figures"), () => forms.shoreForm(row), props);

/** @param {string} chosen */
export function loadingsView(chosen) {
  const isOne = /^\d+$/.test(chosen);
  const page = isOne ? `limit=${2 * NEIGHBOURS}&before=${Number(chosen) + NEIGHBOURS}` : `limit=${shownRows}`;
  /** @type {Answer<Journal>} */
  const journal = fetched(`api/loadings?${page}`, KEEP_S);
  if (!isOne) return journal.data ? journalView(journal.data) : h("main", waiting(journal));
  /** @type {Answer<Loading>} */
  const loading = fetched(`api/loadings/${chosen}`, KEEP_S);
  if (!loading.data || !journal.data) return h("main", waiting(loading.data ? journal : loading));
  return loadingView(loading.data, journal.data.loadings);
}

/** @param {Journal} journal */
function journalView(journal) {
  const underWay = journal.loadings.filter((row) => row.state === "open");
  const headings = [
    t("No."),
    t("Date"),
    t("Port"),
    t("Cargo"),
    `>${t("Ship")}, ${unit("t")}`,
    `>${t("Ship")} Vc, ${unit("m³")}`,
    `>${t("Shore")}, ${unit("m³")}`,
    ">Kᵢ",
    ">k_standard",
    t("Towards K"),
  ];
  /** @param {Row} row */
  const isOwn = (row) => !row.vessel || [vessel().id, vessel().name].includes(row.vessel);
  /** @param {Row} row */
  const line = (row) => ({
    props: { "data-loading": row.loading, class: [row.outlier && "outlier", !isInForce(row) && "quiet"] },
    cells: [
      h("a.nowrap", { href: `#/loadings/${row.loading}` }, `${operationName(row.operation)} ${row.loading}`),
      h("span.nowrap", day(row.date)),
      row.port,
      [
        row.cargo ?? shipTotals().operations.find((it) => it.loading === row.loading)?.cargo,
        !isOwn(row) && h("span.quiet", ` · ${row.vessel}`),
      ],
      [row.mass_assumed && h("span.cause", { title: t("assumed") }, "△\u00a0"), number(row.ship_mass_t, 3)],
      number(row.reduced_ship_m3, 3),
      number(row.shore_m3, 3),
      h("b", number(row.k, 4)),
      number(row.k_standard, 4),
      h(
        "div.tools",
        h("span", verdict(row)),
        row.state === "finished" && !hasShoreFigure(row) && shoreButton(row, { class: "main" }),
      ),
    ],
  });
  /** @type {Answer<Cargoes>} */
  const cargoes = fetched("api/cargo", KEEP_S);
  const showMore = () => {
    shownRows += PAGE_ROWS;
    redraw();
  };
  return h(
    "main",
    factorPanels(journal),
    plansPanel(cargoes.data?.plans),
    h(
      "section.panel.journal",
      h(
        "div.tools",
        button(t("Plan a parcel"), () => planForm()),
        underWay.map((row) =>
          button(fill(t("Finish no. {loading}"), { loading: row.loading }), () => forms.finishForm(row))
        ),
        !underWay.length && button(t("Start by hand"), forms.startForm),
        button(t("Cargo in the tanks"), () => cargoForm()),
        h("span.spacer"),
        documentLinks(t("Journal"), "journal"),
        documentLinks(t("Ullage report, now"), "ullage"),
      ),
      journal.loadings.length
        ? table(headings, journal.loadings.slice().reverse().map(line))
        : h("p.quiet", t("The journal is empty. A loading enters it by itself when cargo begins to move.")),
      journal.has_earlier && button(t("Show earlier"), showMore),
    ),
    transfersPanel(journal.transfers),
  );
}

/**
 * @param {Loading} row
 * @param {Row[]} all
 */
function loadingView(row, all) {
  /** @param {Row} other */
  const isGauged = (other) => ["open", "finished"].includes(other.state);
  /** @param {Row} other */
  const isRelated = (other) =>
    isGauged(other) && (other.cargo === row.cargo || other.tanks?.some((tank) => row.tanks?.includes(tank)));
  const earlier = isGauged(row) && all.findLast((other) => other.loading < row.loading && isRelated(other));
  const isLatest = all.findLast(isRelated)?.loading === row.loading;
  const gauges = GAUGES.filter((at) => row[at]);
  return h(
    "main",
    h(
      "div.tools",
      h(
        "h1",
        [`${operationName(row.operation)} ${row.loading}`, day(row.date), row.port, row.cargo]
          .filter(Boolean)
          .join(" · "),
      ),
      h("span.spacer"),
      isInForce(row) && shoreButton(row, { class: "main" }),
      row.state === "open" && button(t("Finish"), () => forms.finishForm(row)),
      earlier && earlier.operation === row.operation &&
        button(fill(t("Merge into {loading}"), { loading: earlier.loading }), () => forms.mergeForm(row, earlier)),
      row.state === "finished" && button(t("Split"), () => amending.splitForm(row)),
      row.state !== "merged" && button(isInForce(row) ? t("Void") : t("Restore"), () => forms.voidForm(row)),
    ),
    h(
      "div.tools",
      { id: "papers" },
      row.closing && documentLinks(t("Quantity report"), `${row.loading}/quantity`),
      row.closing && documentLinks(row.operation === "loading" ? "OBQ" : "ROB", `${row.loading}/residue`),
      row.opening && documentLinks(t("Hourly log"), `${row.loading}/hourly`),
      row.comparison && documentLinks(t("Note of discrepancy"), `${row.loading}/discrepancy`),
      documentLinks(t("Calculation sheet"), `${row.loading}/sheet`),
    ),
    outcome(row),
    h(
      "div.halves",
      gauges.map((at) => gaugePanel(row, at, isGauged(row), isLatest && at === gauges.at(-1))),
    ),
    historyPanel(row),
  );
}

/**
 * @param {Loading} row
 * @param {At} at
 * @param {boolean} canAmend
 * @param {boolean} canRetake
 */
function gaugePanel(row, at, canAmend, canRetake) {
  const gauge = required(row[at], at);
  const tanks = Object.entries(gauge.tanks);
  /** @param {TankGauging} tank */
  const isFlawed = ({ doubt, result }) => doubt || result.table_volume_m3 == null;
  /** @param {[string, TankGauging]} tank */
  const line = ([name, tank]) => {
    const { result, doubt, dips_mm: dips } = tank;
    const remarks = new Set([dips.length > 0 && t("by tape"), doubt, ...result.reasons].filter(Boolean));
    return {
      props: { class: result.table_volume_m3 == null && "no-data" },
      cells: [
        h("b", name),
        number(result.ullage_mm, 1),
        number(result.level_mm, 1),
        number(result.temperature_c, 2),
        number(result.table_volume_m3, 3),
        h("small", { class: isFlawed(tank) && "cause" }, isFlawed(tank) && "△ ", [...remarks].join("; ")),
      ],
    };
  };
  const volumes = tanks.map(([, tank]) => tank.result.table_volume_m3);
  const total = volumes.every((volume) => volume != null) ? volumes.reduce((sum, volume) => sum + volume, 0) : null;
  const headings = [t("Tank"), `>${t("Ullage, mm")}`, `>${t("Sounding, mm")}`, ">°C", `>${t("Table, m³")}`, ""];
  const [toDip] = tanks.find(([, tank]) => isFlawed(tank)) ?? tanks[0];
  return panel(
    [gaugeName(at), h("span", `${moment(gauge.time)} ${zone()}`)],
    table(headings, [...tanks.map(line), { cells: [h("b", t("Total")), "", "", "", h("b", number(total, 3)), ""] }]),
    h(
      "div.tools",
      { id: at },
      canAmend && button(t("Enter dips"), () => forms.dipForm(row, at, toDip)),
      canRetake && button(t("Retake now"), () => forms.retakeForm(row, at)),
      h("span.spacer"),
      documentLinks(t("Ullage report"), `${row.loading}/ullage`, `?at=${at}`),
    ),
  );
}
