// The mate's word on a tank's instruments: a figure in place of one, or that a doubted reading is right.

/** @import { Tank, TankState } from "./api.d.ts" */

import { h } from "./dom.js";
import { choiceField, flagField, numberField, openForm, reasonField } from "./form.js";
import { button } from "./parts.js";
import { store } from "./store.js";
import { t, unit } from "./words.js";

const MANUAL_CODES = ["by-hand", "declared-dry"];

/** @param {Tank} tank */
const manualForm = (tank) =>
  openForm({
    title: `${tank.name}: ${t("manual figures")}`,
    note: t(
      "What you enter stands in for the instrument in the live figures, until you clear it. Leave the rest blank.",
    ),
    fields: [
      choiceField(
        "measures",
        t("The tape shows"),
        [
          ["ullage_mm", t("Ullage", "what was dipped")],
          ["level_mm", t("Sounding")],
        ],
        tank.shows,
      ),
      numberField("reading", `${t("Reading")}, ${unit("mm")}`),
      numberField("temperature_c", `${t("Temperature")}, °C`, null, { isSigned: true }),
      numberField("water_mm", `${t("Sounding of free water")}, ${unit("mm")}`),
      flagField("dry", t("The tank is dry")),
      reasonField(),
    ],
    action: t("Enter"),
    requests: ({ measures, reading, ...values }) => [
      ["api/manual", { ...values, [String(measures)]: reading, tank: tank.name }],
    ],
  });

/** @param {Tank} tank */
const clearForm = (tank) =>
  openForm({
    title: `${tank.name}: ${t("back to the instruments")}`,
    fields: [reasonField()],
    action: t("Clear"),
    requests: (values) => [["api/manual/clear", { ...values, tank: tank.name }]],
  });

/**
 * With no tank, it is the inclinometer.
 * @param {Tank} [tank]
 */
const confirmForm = (tank) =>
  openForm({
    title: `${tank?.name ?? t("Inclinometer")}: ${t("the readings are right")}`,
    note: t("tankd will believe them as they now stand. Check them first, and say how."),
    fields: [reasonField(null, true)],
    action: t("Confirm"),
    requests: (values) => [["api/manual/confirm", { ...values, tank: tank?.name }]],
  });

export const inclinometerTools = () =>
  store.topics.alarms?.alarms.some((it) => it.active && it.kind === "inclinometer") &&
  h(
    "div.tools",
    button(`${t("Inclinometer")}: ${t("the readings are right")}`, () => confirmForm()),
  );

/**
 * @param {Tank} tank
 * @param {TankState} now
 */
export const manualTools = (tank, now) =>
  h(
    "div.tools",
    button(t("Manual figures"), () => manualForm(tank)),
    now.reason_codes.some((code) => MANUAL_CODES.includes(code)) &&
      button(t("Back to the instruments"), () => clearForm(tank)),
    now.quality !== "good" && button(t("The readings are right"), () => confirmForm(tank)),
  );
