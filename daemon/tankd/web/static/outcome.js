// What one loading came to: the ship's figures, the shore's, the difference, and both factors.

/** @import { Figure, Loading, Row, ShoreNumber } from "./api.d.ts" */

import { h } from "./dom.js";
import { BILLS, shoreNames } from "./entries.js";
import { facts, panel } from "./parts.js";
import { amount, formName, number, otherForm, plain, t, unit } from "./words.js";

/** @param {Row} row */
export const hasShoreFigure = (row) => row.shore_m3 != null || BILLS.some((name) => row[name] != null);

/** @param {Row} row */
export function verdict(row) {
  if (row.counts) return `✓\u00a0${t("counts")}`;
  if (row.counts_standard) return `✓\u00a0${t("counts for k_standard only")}: ${row.excluded}`;
  return `${row.outlier ? "✕" : "○"}\u00a0${row.excluded}`;
}

/**
 * @param {Figure} m3
 * @param {Figure} pct
 */
const differenceLines = (m3, pct) => [h("div", amount(m3, 3, "m³", true)), h("div", amount(pct, 3, "%", true))];

/** @param {Loading} row */
export const outcome = (row) => [
  row.notes.map((note) => h("p.question", `△ ${note}`)),
  h("div.thirds", { id: "outcome" }, ship(row), shore(row), difference(row), factors(row)),
];

/** @param {Loading} row */
function ship(row) {
  const { quantities: moved } = row;
  return panel(
    t("Ship"),
    h("p.value", h("b", { id: "ship-t" }, number(row.ship_mass_t, 3)), h("small", ` ${unit("t")}`)),
    h("p.quiet", t("in vacuum")),
    facts([
      [t("Mass in air"), amount(moved.mass_in_air_t, 3, "t")],
      [`TCV ${t("at 15 °C")}`, amount(row.ship_standard_m3, 3, "m³")],
      [t("On board, by the tables"), amount(row.ship_m3, 3, "m³")],
      [t("Residue"), amount(row.residue_m3, 3, "m³")],
      [t("Mean temperature"), amount(row.ship_temperature_c, 2, "C")],
      [t("Filled to"), amount(row.fill_pct, 1, "%")],
      (moved.transferred_m3 ?? 0) > 0.5 && [t("Transferred"), amount(moved.transferred_m3, 3, "m³")],
    ]),
  );
}

/** @param {Row} row */
function shore(row) {
  const names = shoreNames();
  /** @type {ShoreNumber[]} */
  const numbers = [
    ...BILLS,
    "shore_base_c",
    "shore_m3",
    "shore_temperature_c",
    "shore_pressure_mpa",
    "sediment_pct",
    "density_kg_m3",
    "density_at_c",
  ];
  const given = numbers.filter((name) => row[name] != null);
  return panel(
    t("Shore"),
    !hasShoreFigure(row) && h("p.quiet", t("no shore figures")),
    facts(given.map((name) => [names[name], plain(row[name], 3)])),
  );
}

/** @param {Loading} row */
function difference({ comparison: it, transit }) {
  if (!it && !transit) return null;
  return panel(
    `${t("Differences")}, TCV ${t("at 15 °C")}`,
    facts([
      it && [t("Ship less shore"), differenceLines(it.difference_m3, it.difference_pct)],
      it?.vef != null && [
        `${t("The same, with the VEF")} ${number(it.vef, 4)}`,
        differenceLines(it.with_vef_difference_m3, it.with_vef_difference_pct),
      ],
      transit && [t("Arrival less sailing"), differenceLines(transit.difference_m3, transit.difference_pct)],
      transit?.outturn_difference_m3 != null && [
        t("Outturn less the bill of lading"),
        differenceLines(transit.outturn_difference_m3, transit.outturn_difference_pct),
      ],
    ]),
  );
}

/** @param {Row} row */
function factors(row) {
  const other = otherForm(row.form);
  return panel(
    "Kᵢ",
    h("p.value", h("b", { id: "k-i" }, number(row.k, 4))),
    h("p", { class: !row.counts && "question" }, verdict(row)),
    facts([
      ["k_standard", number(row.k_standard, 4)],
      [`Vc, ${formName(row.form)}`, amount(row.reduced_ship_m3, 3, "m³")],
      [`Kᵢ, ${formName(other)}`, number(row.forms[other].k, 4)],
      !hasShoreFigure(row) && [t("Cargo by the ship's K"), amount(row.corrected_m3, 3, "m³")],
      !hasShoreFigure(row) && [t("Mass by k_standard"), amount(row.corrected_mass_t, 3, "t")],
    ]),
  );
}
