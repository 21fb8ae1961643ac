// The journal's forms.

import { h } from "./dom.js";
import { choiceField, numberField, openForm, reasonField, textField } from "./form.js";
import { ask, store } from "./store.js";
import { amount, day, fill, gaugeName, operationName, t, unit } from "./words.js";

const SIGNED = { isSigned: true };

const titled = (row, what) => `${operationName(row.operation)} ${row.loading}: ${what}`;
const to = (row, action) => (values) => [[`api/loadings/${row.loading}/${action}`, values]];
const groups = () => [
  ["crude", t("Crude oil")],
  ["products", t("Products")],
  ["lubricants", t("Lubricants")],
];

export const shoreNames = () => ({
  shore_m3: `${t("Volume at the meter")}, ${unit("m³")}`,
  shore_temperature_c: `${t("Temperature at the meter")}, °C`,
  shore_pressure_mpa: `${t("Gauge pressure")}, ${unit("MPa")}`,
  density_kg_m3: `${t("Density")}, ${unit("kg/m³")}`,
  density_at_c: `${t("Density is stated at")}, °C`,
  group: t("Kind of oil"),
  port: t("Port"),
  cargo: t("Cargo"),
});

export function shoreForm(row) {
  const names = shoreNames();
  const hasFigures = row.shore_m3 != null;
  const meter = (name, props) =>
    numberField(name, names[name], row[name], { required: !hasFigures && row.state === "finished", ...props });
  openForm({
    title: titled(row, t("the shore's figures")),
    note: t("Left blank, the density and the cargo stay as they are."),
    fields: [
      meter("shore_m3"),
      meter("shore_temperature_c", SIGNED),
      meter("shore_pressure_mpa"),
      textField("port", names.port, row.port),
      numberField("density_kg_m3", names.density_kg_m3, null, {
        placeholder:
          row.density_kg_m3 && `${amount(row.density_kg_m3, 1, "kg/m³")}, ${amount(row.density_at_c, 0, "C")}`,
      }),
      numberField("density_at_c", names.density_at_c, null, SIGNED),
      textField("cargo", names.cargo, null, { placeholder: row.cargo }),
      choiceField("group", names.group, [["", t("As it is")], ...groups()]),
      reasonField(t("Reason, if this amends a figure")),
    ],
    action: t("Enter"),
    requests: to(row, "shore"),
  });
}

export function dipForm(row, at, tank) {
  const names = Object.keys(row[at].tanks).map((name) => [name, name]);
  const reading = (count) => numberField(`dip${count}`, `${t("Reading")} ${count}, ${unit("mm")}`);
  const shows = store.vessel.tanks.find((it) => it.name === tank)?.shows;
  openForm({
    title: titled(row, `${gaugeName(at).toLowerCase()}, ${t("by hand")}`),
    note: t("Read the tape twice. If the readings differ by over 2 mm, read it twice more (MI 3020, 15.1). What is left blank stays as the instruments had it."),
    fields: [
      choiceField(
        "tank",
        t("Tank"),
        [...names, ["", t("All: trim and heel only")]],
        tank,
      ),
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
      reasonField(t("Reason, if this replaces a sound gauge")),
    ],
    action: t("Enter"),
    requests: ({ dip1, dip2, dip3, dip4, ...values }) =>
      to(row, "dip")({ ...values, at, readings_mm: [dip1, dip2, dip3, dip4].filter((dip) => dip != null) }),
  });
}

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
        ["loading", "discharge"].map((it) => [it, operationName(it)]),
      ),
      reasonField(),
    ],
    action: t("Start"),
    requests: (values) => [["api/loadings", values]],
  });

export const finishForm = (row) =>
  openForm({
    title: titled(row, t("finish")),
    note: t("The closing gauge is taken now. Let the levels settle first."),
    fields: [reasonField()],
    action: t("Finish"),
    requests: to(row, "finish"),
  });

export function voidForm(row) {
  const isVoid = row.state === "void";
  const action = isVoid ? t("Restore") : t("Void");
  const note =
    !isVoid &&
    t("It stays in the journal, but is left out of the factors.");
  openForm({
    title: titled(row, action.toLowerCase()),
    note,
    fields: [reasonField(null, true)],
    action,
    requests: to(row, isVoid ? "restore" : "void"),
  });
}

export const mergeForm = (row, earlier) =>
  openForm({
    title: titled(
      row,
      fill(t("merge into {loading} of {day}"), { loading: earlier.loading, day: day(earlier.date) }),
    ),
    note: t("For a loading that a long pause split in two. It cannot be undone, and the shore's volume is then entered for the whole."),
    fields: [reasonField()],
    action: t("Merge"),
    requests: (values) => to(row, "merge")({ ...values, other: earlier.loading }),
  });

export async function cargoForm() {
  const { known = [], tanks = {} } = (await ask("api/cargo")).data ?? {};
  const told = (cargo) => `${amount(cargo.density_kg_m3, 1, "kg/m³")}, ${amount(cargo.density_at_c, 1, "C")}`;
  const holders = (cargo) =>
    Object.keys(tanks)
      .filter((name) => tanks[name]?.name === cargo.name)
      .join(", ");
  const names = shoreNames();
  const box = ({ name }) =>
    h("label.tick", h("input", { type: "checkbox", name: "tanks", value: name, checked: true }), name);
  openForm({
    title: t("The cargo in the tanks"),
    note: [
      known.map((cargo) => [h("b", cargo.name), ` (${told(cargo)}) ${holders(cargo)}`, h("br")]),
      t("A new cargo needs its kind and density."),
    ],
    fields: [
      textField("name", names.cargo, null, { required: true, list: "cargoes" }),
      h(
        "datalist",
        { id: "cargoes" },
        known.map((cargo) => h("option", { value: cargo.name }, told(cargo))),
      ),
      choiceField("group", names.group, [["", t("As it is")], ...groups()]),
      numberField("density_kg_m3", names.density_kg_m3),
      numberField("density_at_c", names.density_at_c, null, SIGNED),
      choiceField("method", t("Method"), [
        ["", t("As it is, or R 50.2.076")],
        ["r50.2.076", t("R 50.2.076")],
        ["api-11.1", "API MPMS 11.1"],
      ]),
      h("div.wide.ticks", store.vessel.tanks.map(box)),
      reasonField(),
    ],
    action: t("Set the cargo"),
    requests: (values) => [["api/cargo", values]],
  });
}
