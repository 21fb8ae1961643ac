// The forms that split a loading, amend its date, and take back what was entered.

/** @import { Entry, Loading } from "./api.d.ts" */

import { seenEntry, shoreNames, titled, to } from "./entries.js";
import { choiceField, openForm, reasonField, textField } from "./form.js";
import { fill, moment, offsetMs, plain, t, zone } from "./words.js";

/** @param {Loading} row */
export function splitForm(row) {
  const pauses = row.pauses.map((it) => [it.began, `${moment(it.began)} – ${moment(it.ended).slice(-8)}`]);
  /** @param {unknown} local */
  const inUtc = (local) => new Date(Date.parse(`${local}Z`) - offsetMs()).toISOString();
  openForm({
    title: titled(row, t("Split").toLowerCase()),
    note: t("What moved after that time gets a new number. Each part then needs its own shore figure."),
    fields: [
      pauses.length > 0 && choiceField("pause", `${t("At a pause")}, ${zone()}`, pauses),
      textField("time", `${pauses.length ? t("At another time") : t("Time")}, ${zone()}`, null, {
        type: "datetime-local",
        required: !pauses.length,
      }),
      reasonField(),
    ],
    action: t("Split"),
    requests: ({ pause, time, ...values }) => to(row, "split")({ ...values, at: time ? inUtc(time) : pause }),
  });
}

/**
 * @param {Loading} row
 * @param {Entry} entry
 */
export const undoForm = (row, { entry }) =>
  openForm({
    title: titled(row, fill(t("withdraw entry {entry}"), { entry })),
    note: t("The loading will stand as if this entry had not been made. The entry stays in its history."),
    fields: [reasonField(null, true)],
    action: t("Withdraw"),
    requests: (values) => to(row, "withdraw")({ ...values, entry }),
  });

/** @param {Loading} row */
export function figureForm(row) {
  const names = shoreNames();
  const entered = Object.entries(row.entered)
    .filter(([name]) => !["density_at_c", "shore_base_c"].includes(name))
    .map(([name, value]) => [name, `${names[name]}: ${typeof value === "string" ? value : plain(value)}`]);
  openForm({
    title: titled(row, t("Withdraw a figure").toLowerCase()),
    fields: [choiceField("figure", t("The shore figure"), entered), reasonField(null, true)],
    action: t("Withdraw"),
    requests: (values) => to(row, "withdraw")({ ...values, ...seenEntry(row) }),
  });
}

/** @param {Loading} row */
export const tankForm = (row) =>
  openForm({
    title: titled(row, t("Withdraw a tank").toLowerCase()),
    note: t("What moved in that tank will be in no loading."),
    fields: [choiceField("tank", t("Tank"), (row.tanks ?? []).map((it) => [it, it])), reasonField(null, true)],
    action: t("Withdraw"),
    requests: to(row, "withdraw"),
  });

/** @param {Loading} row */
export const dateForm = (row) =>
  openForm({
    title: titled(row, t("Amend the date").toLowerCase()),
    note: t("For a loading that was made while the clock was wrong. The order of the loadings does not change."),
    fields: [textField("date", t("Date"), row.date, { type: "date", required: true }), reasonField(null, true)],
    action: t("Enter"),
    requests: (values) => to(row, "date")({ ...values, ...seenEntry(row) }),
  });
