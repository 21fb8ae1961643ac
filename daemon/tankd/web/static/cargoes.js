// What the tanks hold and what is about to come in: the forms, and the panels that list plans and transfers.

/** @import { Cargo, Cargoes, Density, Final, Plan, Tank, Transfer } from "./api.d.ts" */
/** @import { Answer } from "./connection.js" */
/** @import { FormOptions } from "./form.js" */

import { ask } from "./connection.js";
import { h } from "./dom.js";
import { groups, shoreNames } from "./entries.js";
import { changedOf, choiceField, listOf, numberField, openForm, reasonField, textField } from "./form.js";
import { button, panel, table } from "./parts.js";
import { shipTotals, vessel } from "./store.js";
import { amount, baseName, fill, moment, number, t, unit, zone } from "./words.js";

const MOST_TRANSFERS = 20;

/** @param {Tank} tank */
const isCargoTank = ({ role }) => role === "cargo" || role === "slop";

/** @param {Density} cargo */
const densityText = (cargo) => `${amount(cargo.density_kg_m3, 1, "kg/m³")}, ${amount(cargo.density_at_c, 1, "C")}`;

async function askCargoes() {
  /** @type {Answer<Cargoes>} */
  const { data } = await ask("api/cargo");
  return data ?? { known: [], tanks: {}, plans: [] };
}

/**
 * @param {Cargo[]} known
 * @param {string} [name]
 */
function cargoFields(known, name) {
  const names = shoreNames();
  return [
    textField("name", names.cargo, name, { required: true, list: "cargoes" }),
    h(
      "datalist",
      { id: "cargoes" },
      known.map((cargo) => h("option", { value: cargo.name }, densityText(cargo))),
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

/** @param {(name: string) => boolean} isTicked */
function tankTicks(isTicked) {
  /** @param {Tank} tank */
  const box = ({ name }) =>
    h("label.tick", h("input", { type: "checkbox", name: "tanks", value: name, checked: isTicked(name) }), name);
  return h("div.wide.ticks", vessel().tanks.filter(isCargoTank).map(box));
}

/**
 * With `chosen`, only those tanks are ticked.
 * @param {string[]} [chosen]
 */
export async function cargoForm(chosen) {
  const { known, tanks } = await askCargoes();
  /** @param {Cargo} cargo */
  const holders = (cargo) =>
    Object.keys(tanks)
      .filter((name) => tanks[name]?.name === cargo.name)
      .join(", ");
  openForm({
    title: t("The cargo in the tanks"),
    note: [
      known.map((cargo) => [h("b", cargo.name), ` (${densityText(cargo)}) ${holders(cargo)}`, h("br")]),
      t("A new cargo needs its kind and density."),
    ],
    fields: [cargoFields(known), tankTicks((name) => !chosen || chosen.includes(name)), reasonField()],
    action: t("Set the cargo"),
    requests: (values) => [["api/cargo", values]],
  });
}

/**
 * With `old`, it amends that plan. A tank with a stop is in the plan whether it is ticked or not.
 * @param {Plan} [old]
 */
export async function planForm(old) {
  const { known } = await askCargoes();
  const tanks = vessel().tanks.filter(isCargoTank);
  /** @param {string} name */
  const ticked = (name) => (old?.tanks.includes(name) ? { checked: true, disabled: true } : {});
  /**
   * @param {Tank} tank
   * @param {number} at
   */
  const stop = ({ name }, at) =>
    h(
      "div.stop-field",
      h("label.tick", h("input", { type: "checkbox", name: "tanks", value: name, ...ticked(name) }), name),
      numberField(`stop${at}`, `${t("Stop")}, ${name}`, null, {
        placeholder: old?.stops_pct[name] && amount(old.stops_pct[name], 1, "%"),
      }),
    );
  /** @type {FormOptions["requests"]} */
  const requests = ({ stops_as: key, tanks: chosen, ...values }) => {
    const isAmended = old && values.name === old.cargo &&
      !(old.loadings.length && listOf(chosen).length > old.tanks.length);
    const { target_t, target_m3, loading_c, hottest_c, notice_s = 0, entry } = old ?? {};
    const shown = { target_t, target_m3, loading_c, hottest_c, notice_min: notice_s / 60 };
    const sent = isAmended ? { ...changedOf(values, shown), seen_entry: entry } : values;
    const fields = Object.entries(sent).filter(([name]) => !/^stop\d/.test(name));
    const stops = tanks.map(({ name }, at) => [name, values[`stop${at}`]]).filter(([, value]) => value != null);
    // Once something has been loaded, to name tanks begins a new plan. So an amendment names only those it adds.
    const named = old?.loadings.length ? listOf(chosen).filter((name) => !old.tanks.includes(name)) : chosen;
    return [["api/plans", { ...Object.fromEntries(fields), tanks: named, [String(key)]: Object.fromEntries(stops) }]];
  };
  openForm({
    title: t("Plan a parcel"),
    note: [
      t("Say what is about to come in, and tick its tanks. It will blend with what they already hold."),
      " ",
      t("A new cargo needs its kind and density."),
    ],
    fields: [
      cargoFields(known, old?.cargo),
      numberField("target_t", `${t("Ordered")}, ${t("t in vacuum")}`, old?.target_t),
      numberField("target_m3", `${t("Or ordered")}, ${unit("m³")} ${baseName()}`, old?.target_m3),
      numberField("loading_c", `${t("Temperature at loading")}, °C`, old?.loading_c, { isSigned: true }),
      numberField("hottest_c", `${t("Highest on the voyage")}, °C`, old?.hottest_c, { isSigned: true }),
      numberField("notice_min", `${t("Warn before each stop")}, ${unit("min")}`, (old?.notice_s ?? 600) / 60),
      choiceField("stops_as", t("Stops are given as"), [
        ["stop_pct", `${t("Fill")}, %`],
        ["stop_ullage_mm", t("Ullage, mm")],
      ]),
      h("h3.wide", t("Tanks, and where to stop each")),
      h("div.wide.stop-fields", tanks.map(stop)),
      reasonField(),
    ],
    action: t("Set the plan"),
    requests,
  });
}

/** @param {Plan} plan */
const clearForm = ({ cargo }) =>
  openForm({
    title: fill(t("Clear the plan for {cargo}"), { cargo }),
    note: t("What has come in already keeps its name and density."),
    fields: [reasonField()],
    action: t("Clear"),
    requests: (values) => [["api/plans/clear", { ...values, name: cargo }]],
  });

/** @param {Plan[] | undefined} plans */
export function plansPanel(plans) {
  if (!plans?.length) return null;
  /**
   * @param {string} name
   * @param {Final | undefined} it
   */
  const final = (name, it) => {
    if (!it) return h("b", name);
    const [label, mm] = it.ullage_mm == null ? [t("Sounding"), it.level_mm] : [t("Ullage"), it.ullage_mm];
    const stop = it.is_stop ? ` (${t("stop")})` : "";
    return h(
      "div.nowrap",
      h("b", name),
      ` ${amount(it.fill_pct, 1, "%")}, ${label.toLowerCase()} ${amount(mm, 0, "mm")}${stop}`,
    );
  };
  /** @param {Plan} plan */
  const line = (plan) => {
    const live = shipTotals().countdowns.find((it) => it.cargo === plan.cargo);
    const [target, loaded, name] = plan.target_m3
      ? [plan.target_m3, plan.loaded_m3, "m³"]
      : [plan.target_t, plan.loaded_t, "t"];
    return {
      props: { "data-plan": plan.cargo },
      cells: [
        [h("b", plan.cargo), h("div.quiet.nowrap", densityText(plan))],
        target != null && amount(target, 1, name),
        amount(live ? live.loaded : loaded, 1, name),
        [
          h(
            "div.finals",
            plan.tanks.map((tank) => final(tank, plan.finals[tank])),
          ),
          plan.warnings.map((it) => h("p.question", `△ ${it}`)),
        ],
        h(
          "div.tools.amends",
          button(t("Amend"), () => planForm(plan)),
          button(t("Clear"), () => clearForm(plan)),
        ),
      ],
    };
  };
  const headings = [t("Cargo"), `>${t("Ordered")}`, `>${t("Loaded")}`, t("Tanks, and their final levels"), ""];
  return panel(t("Plans"), table(headings, plans.map(line)));
}

/** @param {Transfer[] | undefined} transfers */
export function transfersPanel(transfers) {
  if (!transfers) return null;
  /** @param {Transfer} it */
  const line = (it) => ({
    cells: [
      h("span.nowrap", moment(it.time)),
      number(it.transferred_m3, 3),
      number(it.unexplained_m3, 3, true),
      Object.entries(it.tanks)
        .map(([name, m3]) => `${name}\u00a0${number(m3, 1, true)}`)
        .join(" · "),
    ],
  });
  const headings = [zone(), `>${t("Transferred")}, ${unit("m³")}`, `>${t("Unexplained")}, ${unit("m³")}`, t("Tanks")];
  const lines = transfers.slice(-MOST_TRANSFERS).reverse().map(line);
  return panel(t("Transfers and unexplained differences"), table(headings, lines));
}
