// What the tanks hold and what is about to come in: the forms, and the panels that list plans and transfers.

import { h } from "./dom.js";
import { groups, shoreNames } from "./entries.js";
import { choiceField, numberField, openForm, reasonField, textField } from "./form.js";
import { button, panel, table } from "./parts.js";
import { ask, store } from "./store.js";
import { amount, baseName, fill, moment, number, t, unit } from "./words.js";

const MOST_TRANSFERS = 20;

export const isCargoTank = ({ role }) => role === "cargo" || role === "slop";

const told = (cargo) => `${amount(cargo.density_kg_m3, 1, "kg/m³")}, ${amount(cargo.density_at_c, 1, "C")}`;

function cargoFields(known) {
  const names = shoreNames();
  return [
    textField("name", names.cargo, null, { required: true, list: "cargoes" }),
    h(
      "datalist",
      { id: "cargoes" },
      known.map((cargo) => h("option", { value: cargo.name }, told(cargo))),
    ),
    choiceField("group", names.group, [["", t("As it is")], ...groups()]),
    numberField("density_kg_m3", names.density_kg_m3),
    numberField("density_at_c", names.density_at_c, null, { isSigned: true }),
    choiceField("method", t("Method"), [
      ["", t("As it is, or R 50.2.076")],
      ["r50.2.076", t("R 50.2.076")],
      ["api-11.1", "API MPMS 11.1"],
    ]),
  ];
}

function tankTicks(isTicked) {
  const box = ({ name }) =>
    h("label.tick", h("input", { type: "checkbox", name: "tanks", value: name, checked: isTicked(name) }), name);
  return h("div.wide.ticks", store.vessel.tanks.filter(isCargoTank).map(box));
}

/** With `chosen`, only those tanks are ticked. */
export async function cargoForm(chosen) {
  const { known = [], tanks = {} } = (await ask("api/cargo")).data ?? {};
  const holders = (cargo) =>
    Object.keys(tanks)
      .filter((name) => tanks[name]?.name === cargo.name)
      .join(", ");
  openForm({
    title: t("The cargo in the tanks"),
    note: [
      known.map((cargo) => [h("b", cargo.name), ` (${told(cargo)}) ${holders(cargo)}`, h("br")]),
      t("A new cargo needs its kind and density."),
    ],
    fields: [cargoFields(known), tankTicks((name) => !chosen || chosen.includes(name)), reasonField()],
    action: t("Set the cargo"),
    requests: (values) => [["api/cargo", values]],
  });
}

export async function planForm() {
  const { known = [] } = (await ask("api/cargo")).data ?? {};
  openForm({
    title: t("Plan a parcel"),
    note: [
      t("Say what is about to come in, and tick its tanks. It will blend with what they already hold."),
      " ",
      t("A new cargo needs its kind and density."),
    ],
    fields: [
      cargoFields(known),
      numberField("target_t", `${t("Ordered")}, ${t("t in vacuum")}`),
      numberField("target_m3", `${t("Or ordered")}, ${unit("m³")} ${baseName()}`),
      tankTicks(() => false),
      reasonField(),
    ],
    action: t("Set the plan"),
    requests: (values) => [["api/plans", values]],
  });
}

const clearForm = ({ cargo }) =>
  openForm({
    title: fill(t("Clear the plan for {cargo}"), { cargo }),
    note: t("What has come in already keeps its name and density."),
    fields: [reasonField()],
    action: t("Clear"),
    requests: (values) => [["api/plans/clear", { ...values, name: cargo }]],
  });

export function plansPanel(plans) {
  if (!plans?.length) return null;
  const flowing = (plan) => store.topics.totals.operations.find((it) => it.cargo === plan.cargo && it.moved_m3 > 0);
  const line = (plan) => {
    const [key, moved, name] = plan.target_m3 ? ["m3", "moved_standard_m3", "m³"] : ["t", "moved_t", "t"];
    const parts = [plan[`loaded_${key}`], flowing(plan) ? flowing(plan)[moved] : 0];
    return {
      "data-plan": plan.cargo,
      cells: [
        h("b", plan.cargo),
        plan.tanks.join(", "),
        told(plan),
        plan[`target_${key}`] && amount(plan[`target_${key}`], 1, name),
        amount(parts.includes(null) ? null : parts[0] + parts[1], 1, name),
        button(t("Clear"), () => clearForm(plan)),
      ],
    };
  };
  const headings = [t("Cargo"), t("Tanks"), t("Density"), `>${t("Ordered")}`, `>${t("Loaded")}`, ""];
  return panel(t("Plans"), table(headings, plans.map(line)));
}

export function transfersPanel(transfers) {
  if (!transfers) return null;
  const line = (it) => ({
    cells: [
      h("span.whole", moment(it.time)),
      number(it.transferred_m3, 3),
      number(it.unexplained_m3, 3, true),
      Object.entries(it.tanks)
        .map(([name, m3]) => `${name}\u00a0${number(m3, 1, true)}`)
        .join(" · "),
    ],
  });
  const headings = ["UTC", `>${t("Transferred")}, ${unit("m³")}`, `>${t("Unexplained")}, ${unit("m³")}`, t("Tanks")];
  const lines = transfers.slice(-MOST_TRANSFERS).reverse().map(line);
  return panel(t("Transfers and unexplained differences"), table(headings, lines));
}
