// A loading's history: who changed what, when and why, with the way to take each mend back.

/** @import { Change, Entry, Loading } from "./api.d.ts" */

import * as amending from "./amending.js";
import { h } from "./dom.js";
import { groups, shoreNames } from "./entries.js";
import { button, panel, table } from "./parts.js";
import { day, gaugeName, moment, plain, t, unit, zone } from "./words.js";

/** @returns {Partial<Record<string, string>>} */
const actionNames = () => ({
  start: t("started"),
  finish: t("finished"),
  gauge: t("gauge amended"),
  shore: t("shore figures"),
  void: t("voided", "entry"),
  restore: t("restored"),
  merge: t("merged"),
  import: t("imported"),
  "top-off": t("late top-off"),
  split: t("split in two"),
  "withdraw-tank": t("tank withdrawn"),
  date: t("date amended"),
  undo: t("mend withdrawn"),
  plan: t("named by a plan"),
});

/** @returns {Partial<Record<string, string>>} */
const figureNames = () => ({
  ...shoreNames(),
  date: t("Date"),
  tanks: t("Tanks"),
  ship_m3: `${t("On board, by the tables")}, ${unit("m³")}`,
  residue_m3: `${t("Residue")}, ${unit("m³")}`,
  reduced_ship_m3: `${t("Ship")} Vc, ${unit("m³")}`,
  ullage_mm: t("Ullage, mm"),
  level_mm: t("Sounding, mm"),
  temperature_c: `${t("Temperature")}, °C`,
  water_mm: `${t("Sounding of free water")}, ${unit("mm")}`,
  trim_m: `${t("Trim")}, ${unit("m")}`,
  heel_deg: `${t("Heel")}, °`,
  ship_mass_t: `${t("Ship")}, ${unit("t")}`,
  table_volume_m3: t("Table, m³"),
});

/** @param {Change} change */
function changeLine({ name, tank, old, new: now }) {
  /** @param {Change["old"]} value */
  const shown = (value) => {
    if (typeof value !== "string") return plain(value, 3);
    return name === "date" ? day(value) : (name === "group" && Object.fromEntries(groups())[value]) || value;
  };
  const label = figureNames()[name.replace(/^(opening|closing)_/, "")] ?? name;
  const before = old != null && [h("s", shown(old)), " → "];
  return h("div", tank && h("b", `${tank} `), `${label}: `, before, now == null ? t("withdrawn") : shown(now));
}

/** @param {Entry} entry */
function subject({ action, at, gauge, loading, later, undone, cargo }) {
  if (at && gauge) return `${gaugeName(at)}: ${Object.keys(gauge.tanks).join(", ")}`;
  if (action === "split") return `${loading}, ${later} · ${moment(gauge?.time)}`;
  if (cargo) return `${cargo.name}, ${plain(cargo.density_kg_m3)} ${unit("kg/m³")}`;
  return later ? `${loading} + ${later}` : undone && `${t("No.")} ${undone}`;
}

/** @param {Loading} row */
export function historyPanel(row) {
  const actions = actionNames();
  /** @param {Entry} entry */
  const line = (entry) => ({
    props: { "data-entry": entry.entry, class: entry.is_withdrawn && "quiet" },
    cells: [
      String(entry.entry),
      h("span.nowrap", moment(entry.time)),
      entry.who,
      [
        h("b", actions[entry.action] ?? entry.action),
        entry.is_withdrawn && ` (${t("withdrawn")})`,
        h("div", subject(entry)),
        entry.changes.filter((it) => it.name !== "state").map(changeLine),
        entry.questioned?.map((question) => h("div.cause", `△ ${question}`)),
      ],
      entry.reason,
      entry.can_withdraw && row.state !== "void" && button(t("Withdraw"), () => amending.undoForm(row, entry)),
    ],
  });
  const headings = [t("No."), zone(), t("By"), t("What"), t("Reason"), ""];
  const isInForce = !["void", "merged"].includes(row.state);
  return panel(
    t("Entries and amendments"),
    table(headings, row.entries.map(line)),
    isInForce &&
      h(
        "div.tools",
        button(t("Amend the date"), () => amending.dateForm(row)),
        Object.keys(row.entered).length > 0 && button(t("Withdraw a figure"), () => amending.figureForm(row)),
        row.state === "finished" && (row.tanks?.length ?? 0) > 1 &&
          button(t("Withdraw a tank"), () => amending.tankForm(row)),
      ),
  );
}
