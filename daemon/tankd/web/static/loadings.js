// The journal, and one loading in it.

import { cargoForm, planForm, plansPanel, transfersPanel } from "./cargoes.js";
import { h } from "./dom.js";
import * as forms from "./entries.js";
import { factorPanels } from "./factor.js";
import { hasShoreFigure, outcome, verdict } from "./outcome.js";
import { button, documentLinks, panel, table, waiting } from "./parts.js";
import { fetched, redraw, store } from "./store.js";
import { day, fill, gaugeName, moment, number, operationName, plain, t, unit, zone } from "./words.js";

const KEEP_S = 60;
const PAGE_ROWS = 50;
let shownRows = PAGE_ROWS;

const stands = (row) => !["void", "merged"].includes(row.state);
const shoreButton = (row, props) => button(t("Shore figures"), () => forms.shoreForm(row), props);

export function loadingsView(chosen) {
  const journal = fetched("api/loadings", KEEP_S);
  const loading = /^\d+$/.test(chosen) && fetched(`api/loadings/${chosen}`, KEEP_S);
  const missing = [loading, journal].find((answer) => answer && !answer.data);
  if (missing) return h("main", waiting(missing));
  return loading ? loadingView(loading.data, journal.data.loadings) : journalView(journal.data);
}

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
  const isOwn = ({ vessel }) => !vessel || [store.vessel.id, store.vessel.name].includes(vessel);
  const line = (row) => ({
    "data-loading": row.loading,
    class: [row.outlier && "outlier", !stands(row) && "quiet"],
    cells: [
      h("a.whole", { href: `#/loadings/${row.loading}` }, `${operationName(row.operation)} ${row.loading}`),
      h("span.whole", day(row.date)),
      row.port,
      [
        row.cargo ?? store.topics.totals.operations.find((it) => it.loading === row.loading)?.cargo,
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
  const showMore = () => {
    shownRows += PAGE_ROWS;
    redraw();
  };
  return h(
    "main",
    factorPanels(journal),
    plansPanel(fetched("api/cargo", KEEP_S).data?.plans),
    h(
      "section.panel.journal",
      h(
        "div.tools",
        button(t("Plan a parcel"), () => planForm()),
        underWay.map((row) => button(fill(t("Finish no. {loading}"), row), () => forms.finishForm(row))),
        !underWay.length && button(t("Start by hand"), forms.startForm),
        button(t("Cargo in the tanks"), () => cargoForm()),
        h("span.spacer"),
        documentLinks(t("Journal"), "journal"),
        documentLinks(t("Ullage report, now"), "ullage"),
      ),
      journal.loadings.length
        ? table(headings, journal.loadings.slice(-shownRows).reverse().map(line))
        : h("p.quiet", t("The journal is empty. A loading enters it by itself when cargo begins to move.")),
      journal.loadings.length > shownRows && button(t("Show earlier"), showMore),
    ),
    transfersPanel(journal.transfers),
  );
}

function loadingView(row, all) {
  const isGauged = (other) => ["open", "finished"].includes(other.state);
  const isRelated = (other) =>
    isGauged(other) && (other.cargo === row.cargo || other.tanks.some((tank) => row.tanks?.includes(tank)));
  const earlier = isGauged(row) && all.findLast((other) => other.loading < row.loading && isRelated(other));
  const isLatest = all.findLast(isRelated)?.loading === row.loading;
  const gauges = ["opening", "closing"].filter((at) => row[at]);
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
      stands(row) && shoreButton(row, { class: "main" }),
      row.state === "open" && button(t("Finish"), () => forms.finishForm(row)),
      earlier?.operation === row.operation &&
        button(fill(t("Merge into {loading}"), earlier), () => forms.mergeForm(row, earlier)),
      row.state !== "merged" && button(stands(row) ? t("Void") : t("Restore"), () => forms.voidForm(row)),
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
    entries(row),
  );
}

function gaugePanel(row, at, canMend, canRetake) {
  const tanks = Object.entries(row[at].tanks);
  const isFlawed = ({ doubt, result }) => doubt || result.table_volume_m3 == null;
  const line = ([name, tank]) => {
    const { result, doubt, dips_mm: dips } = tank;
    const remarks = new Set([dips.length > 0 && t("by tape"), doubt, ...result.reasons].filter(Boolean));
    return {
      class: result.table_volume_m3 == null && "void",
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
  const total = volumes.includes(null) ? null : volumes.reduce((sum, volume) => sum + volume);
  const headings = [t("Tank"), `>${t("Ullage, mm")}`, `>${t("Sounding, mm")}`, ">°C", `>${t("Table, m³")}`, ""];
  const [toDip] = tanks.find(([, tank]) => isFlawed(tank)) ?? tanks[0];
  return panel(
    [gaugeName(at), h("span", `${moment(row[at].time)} ${zone()}`)],
    table(headings, [...tanks.map(line), { cells: [h("b", t("Total")), "", "", "", h("b", number(total, 3)), ""] }]),
    h(
      "div.tools",
      { id: at },
      canMend && button(t("Enter dips"), () => forms.dipForm(row, at, toDip)),
      canRetake && button(t("Retake now"), () => forms.retakeForm(row, at)),
      h("span.spacer"),
      documentLinks(t("Ullage report"), `${row.loading}/ullage`, `?at=${at}`),
    ),
  );
}

function entries(row) {
  const names = forms.shoreNames();
  const actions = {
    start: t("started"),
    finish: t("finished"),
    gauge: t("gauge amended"),
    shore: t("shore figures"),
    void: t("voided", "entry"),
    restore: t("restored"),
    merge: t("merged"),
    import: t("imported"),
    "top-off": t("late top-off"),
  };
  const detail = ({ shore, at, gauge, loading, later }) => {
    if (shore)
      return Object.entries(shore)
        .map(([name, value]) => `${names[name]}: ${typeof value === "string" ? value : plain(value)}`)
        .join(" · ");
    return at ? `${gaugeName(at)}: ${Object.keys(gauge.tanks).join(", ")}` : later && `${loading} + ${later}`;
  };
  const line = (entry) => ({
    cells: [
      h("span.whole", moment(entry.time)),
      entry.who,
      actions[entry.action],
      [detail(entry), entry.questioned?.map((question) => h("div.cause", `△ ${question}`))],
      entry.reason,
    ],
  });
  const headings = [zone(), t("By"), t("What"), "", t("Reason")];
  return panel(t("Entries and amendments"), table(headings, row.entries.map(line)));
}
