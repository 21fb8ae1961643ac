// The journal's forms.

/** @import { At, Bill, Loading, Row, ShoreNumber } from "./api.d.ts" */
/** @import { Answer } from "./connection.js" */
/** @import { Props } from "./dom.js" */
/** @import { ChangeRequest } from "./form.js" */

import { ask } from "./connection.js";
import { h } from "./dom.js";
import { changedOf, choiceField, flagField, numberField, openForm, reasonField, textField } from "./form.js";
import { vessel } from "./store.js";
import { amount, day, fill, gaugeName, operationName, t, unit } from "./words.js";

const SIGNED = { isSigned: true };

/**
 * @param {Row} row
 * @param {string} what
 */
export const titled = (row, what) => `${operationName(row.operation)} ${row.loading}: ${what}`;

/**
 * @param {Row} row
 * @param {string} action
 * @returns {(body: object) => ChangeRequest[]}
 */
export const to = (row, action) => (values) => [[`api/loadings/${row.loading}/${action}`, values]];

/** @param {Loading} row */
export const seenEntry = (row) => ({ seen_entry: Math.max(...row.entries.map((it) => it.entry)) });

export const groups = () => [
  ["crude", t("Crude oil")],
  ["products", t("Products")],
  ["lubricants", t("Lubricants")],
];

/**
 * The quantities that a bill of lading may give.
 * @type {Bill[]}
 */
export const BILLS = ["shore_t", "shore_in_air_t", "shore_standard_m3", "shore_bbl"];
const SIXTY_F_C = 140 / 9;

/** @returns {Record<string, string>} */
export const shoreNames = () => ({
  shore_t: `${t("Mass in vacuum")}, ${unit("t")}`,
  shore_in_air_t: `${t("Mass in air")}, ${unit("t")}`,
  shore_standard_m3: `${t("Standard volume")}, ${unit("m³")}`,
  shore_base_c: `${t("Its base")}, °C`,
  shore_bbl: t("Barrels at 60 °F"),
  sediment_pct: `${t("Sediment and water")}, %`,
  shore_m3: `${t("Volume at the meter")}, ${unit("m³")}`,
  shore_temperature_c: `${t("Temperature at the meter")}, °C`,
  shore_pressure_mpa: `${t("Gauge pressure")}, ${unit("MPa")}`,
  density_kg_m3: `${t("Density")}, ${unit("kg/m³")}`,
  density_at_c: `${t("Density is stated at")}, °C`,
  group: t("Kind of oil"),
  port: t("Port"),
  cargo: t("Cargo"),
});

/** @param {Row} listed */
export async function shoreForm(listed) {
  /** @type {Answer<Loading>} */
  const { data } = await ask(`api/loadings/${listed.loading}`);
  const row = data ?? listed;
  const names = shoreNames();
  /**
   * @param {ShoreNumber} name
   * @param {Props} [props]
   */
  const given = (name, props) => numberField(name, names[name], row[name], props);
  const bases = [
    [15, "15 °C"],
    [20, "20 °C"],
    [SIXTY_F_C, "60 °F"],
  ];
  const base = row.shore_base_c ?? vessel().base_temperature_c;
  /** @param {string} text */
  const heading = (text) => h("h3.wide", text);
  openForm({
    title: titled(row, t("the shore's figures")),
    note: t("Any one quantity is enough. What is left blank stays as it is."),
    fields: [
      heading(t("By the bill of lading")),
      given("shore_t"),
      given("shore_in_air_t"),
      given("shore_bbl"),
      given("shore_standard_m3"),
      choiceField("shore_base_c", t("Its base"), bases, base),
      given("sediment_pct"),
      heading(t("At the shore's meter, for K")),
      given("shore_m3"),
      given("shore_temperature_c", SIGNED),
      given("shore_pressure_mpa"),
      heading(t("Cargo")),
      numberField("density_kg_m3", names.density_kg_m3, null, {
        placeholder: row.density_kg_m3 &&
          `${amount(row.density_kg_m3, 1, "kg/m³")}, ${amount(row.density_at_c, 0, "C")}`,
      }),
      numberField("density_at_c", names.density_at_c, null, SIGNED),
      textField("cargo", names.cargo, null, { placeholder: row.cargo }),
      choiceField("group", names.group, [["", t("As it is")], ...groups()]),
      textField("port", names.port, row.port),
      reasonField(t("Reason, if this amends a figure")),
    ],
    action: t("Enter"),
    requests: ({ shore_base_c: chosen, density_kg_m3, density_at_c, ...values }) => {
      const changed = changedOf(values, { ...row, cargo: null, group: null });
      const isRestated = values.shore_standard_m3 != null &&
        (Number(chosen) !== base || "shore_standard_m3" in changed);
      const standard = isRestated && { shore_standard_m3: values.shore_standard_m3, shore_base_c: Number(chosen) };
      return to(row, "shore")({ ...changed, ...standard, density_kg_m3, density_at_c, ...(data && seenEntry(data)) });
    },
  });
}

/**
 * @param {Loading} row
 * @param {At} at
 * @param {string} tank
 */
export function dipForm(row, at, tank) {
  const names = vessel().tanks
    .filter(({ role }) => !["ballast", "service"].includes(role))
    .map((it) => [it.name, it.name]);
  /** @param {number} count */
  const reading = (count) => numberField(`dip${count}`, `${t("Reading")} ${count}, ${unit("mm")}`);
  const shows = vessel().tanks.find((it) => it.name === tank)?.shows;
  openForm({
    title: titled(row, `${gaugeName(at).toLowerCase()}, ${t("by hand")}`),
    note: [
      t("Read the tape twice. If the readings differ by over 2 mm, read it twice more (MI 3020, 15.1)."),
      " ",
      t("What is left blank stays as the instruments had it."),
    ],
    fields: [
      choiceField("tank", t("Tank"), [...names, ["", t("All: trim and heel only")]], tank),
      choiceField(
        "measures",
        t("The tape shows"),
        [
          ["ullage", t("Ullage", "what was dipped")],
          ["sounding", t("Sounding")],
        ],
        shows === "level_mm" ? "sounding" : "ullage",
      ),
      [1, 2, 3, 4].map(reading),
      numberField("temperature_c", `${t("Temperature")}, °C`, null, SIGNED),
      numberField("water_mm", `${t("Sounding of free water")}, ${unit("mm")}`),
      numberField("trim_m", t("Trim, m (+ by the stern)"), null, SIGNED),
      numberField("heel_deg", t("Heel, ° (+ to starboard)"), null, SIGNED),
      flagField("dry", t("The tank is dry")),
      reasonField(t("Reason, if this replaces a sound gauge")),
    ],
    action: t("Enter"),
    requests: ({ dip1, dip2, dip3, dip4, ...values }) =>
      to(row, "dip")({
        ...values,
        ...seenEntry(row),
        at,
        readings_mm: [dip1, dip2, dip3, dip4].filter((dip) => dip != null),
      }),
  });
}

/**
 * @param {Row} row
 * @param {At} at
 */
export const retakeForm = (row, at) =>
  openForm({
    title: titled(row, gaugeName(at).toLowerCase()),
    note: t("Every tank is gauged again from the instruments, as the ship now stands. This replaces any dips."),
    fields: [reasonField(null, true)],
    action: t("Retake"),
    requests: (values) => to(row, "retake")({ ...values, at }),
  });

export const startForm = () =>
  openForm({
    title: t("Start by hand"),
    note: t("The opening gauge is taken now. The operation stays open through any pause, until you finish it."),
    fields: [
      choiceField(
        "operation",
        t("Operation"),
        [["loading", operationName("loading")], ["discharge", operationName("discharge")]],
      ),
      reasonField(),
    ],
    action: t("Start"),
    requests: (values) => [["api/loadings", values]],
  });

/** @param {Row} row */
export const finishForm = (row) =>
  openForm({
    title: titled(row, t("finish")),
    note: t("The closing gauge is taken now. Let the levels settle first."),
    fields: [reasonField()],
    action: t("Finish"),
    requests: to(row, "finish"),
  });

/** @param {Row} row */
export function voidForm(row) {
  const isVoid = row.state === "void";
  const action = isVoid ? t("Restore") : t("Void");
  const note = !isVoid && t("It stays in the journal, but is left out of the factors.");
  openForm({
    title: titled(row, action.toLowerCase()),
    note,
    fields: [reasonField(null, true)],
    action,
    requests: to(row, isVoid ? "restore" : "void"),
  });
}

/**
 * @param {Row} row
 * @param {Row} earlier
 */
export const mergeForm = (row, earlier) =>
  openForm({
    title: titled(row, fill(t("merge into {loading} of {day}"), { loading: earlier.loading, day: day(earlier.date) })),
    note: [
      t("For a loading that a long pause split in two."),
      " ",
      t("The shore's quantity is then entered for the whole. A merge can be withdrawn."),
    ],
    fields: [reasonField()],
    action: t("Merge"),
    requests: (values) => to(row, "merge")({ ...values, other: earlier.loading }),
  });
