// The alarms that stand, and their history with its filters.

/** @import { AlarmChange, AlarmHistory } from "./api.d.ts" */
/** @import { Answer } from "./connection.js" */

import { alarmList, PRIORITIES, priorityName } from "./alarms.js";
import { fetched, redraw } from "./connection.js";
import { h } from "./dom.js";
import { choiceField, textField } from "./form.js";
import { panel, table, waiting } from "./parts.js";
import { vessel } from "./store.js";
import { moment, offsetMs, t, zone } from "./words.js";

/** @type {Record<string, string>} */
const filters = {};

/** @param {string} change */
const changeName = (change) =>
  ({
    raised: t("raised"),
    cleared: t("cleared"),
    acknowledged: t("acknowledged"),
    shelved: t("shelved"),
    unshelved: t("unshelved"),
  })[change] ?? change;

/** @param {{ target: HTMLInputElement | HTMLSelectElement }} event */
function onchange({ target }) {
  if (target.value) filters[target.name] = target.value;
  else delete filters[target.name];
  redraw();
}

/** @param {string} name */
const inUtc = (name) =>
  filters[name] ? { [name]: new Date(Date.parse(`${filters[name]}Z`) - offsetMs()).toISOString() } : {};

function filterFields() {
  const { tanks, buses } = vessel();
  const subjects = [...tanks, ...buses, ...buses.flatMap((bus) => bus.devices)].map(({ name }) => [name, name]);
  const priorities = PRIORITIES.map((priority) => [priority, priorityName(priority)]);
  const any = ["", t("All")];
  return h(
    "div.fields.filters",
    { onchange },
    choiceField("subject", t("Tank or device"), [any, ...subjects], filters.subject),
    choiceField("priority", t("Priority"), [any, ...priorities], filters.priority),
    textField("since", `${t("From")}, ${zone()}`, filters.since, { type: "datetime-local" }),
    textField("until", `${t("Until")}, ${zone()}`, filters.until, { type: "datetime-local" }),
  );
}

/** @param {AlarmChange} change */
function row({ time, change, who, alarm }) {
  const reason = change === "shelved" && alarm.shelved && h("em", ` — ${alarm.shelved.reason}`);
  const cells = [
    moment(time),
    priorityName(alarm.priority),
    alarm.subject,
    [alarm.message, reason],
    changeName(change),
    who,
  ];
  return { cells };
}

export function alarmsView() {
  /** @type {Answer<AlarmHistory>} */
  const answer = fetched(
    `api/alarms/history?${new URLSearchParams({ ...filters, ...inUtc("since"), ...inUtc("until") })}`,
    10,
  );
  const headings = [
    t("Time"),
    t("Priority"),
    t("Tank or device"),
    t("Alarm", "priority"),
    t("What happened"),
    t("Who"),
  ];
  const changes = answer.data?.changes;
  const history = changes ? table(headings, changes.map(row)) : waiting(answer);
  return h("main.history", alarmList([]), panel(t("Alarm history"), filterFields(), history));
}
