// The alarm bar, the list, and the sound.

/** @import { Alarm, Priority } from "./api.d.ts" */
/** @import { Child } from "./dom.js" */

import { redraw } from "./connection.js";
import { h } from "./dom.js";
import { numberField, openForm, reasonField, sendOrAsk } from "./form.js";
import { button, panel, tankAddress } from "./parts.js";
import { store } from "./store.js";
import { clock, fill, t, zone } from "./words.js";

/** @typedef {{ id: string, priority: Priority }} Cause */

// Within a priority, the order in which they are shown.
const FIRST = ["high-high", "high", "filling-blind", "pressure-high", "pressure-low", "lost", "gained", "heel"];
/** @type {Priority[]} */
export const PRIORITIES = ["alarm", "warning", "caution"];
const SILENCE_S = { alarm: 30, warning: 300, caution: 0 };
/** @type {Cause} */
const LOST = { id: "the daemon", priority: "warning" };
const BEEP_EVERY_S = 1.5;
const audio = new AudioContext();
/** @type {Map<string, number>} */
let silencedUntilMs = new Map();
let nextBeepS = 0;

// A browser makes no sound until the page has been touched.
for (const gesture of ["click", "keydown"]) document.addEventListener(gesture, () => audio.resume());
audio.onstatechange = redraw;

/** @param {Alarm} alarm */
export const isUrgent = ({ priority }) => priority === "alarm";

/** @param {Alarm} alarm */
const rank = ({ kind, priority }) =>
  100 * PRIORITIES.indexOf(priority) + (FIRST.includes(kind) ? FIRST.indexOf(kind) : FIRST.length);
const pending = () => listed().filter((alarm) => !alarm.acknowledged_by);
const isSounding = () => causes().some(({ id }) => (silencedUntilMs.get(id) ?? 0) <= performance.now());

/**
 * What would sound, each with its priority. A caution makes no sound.
 * @returns {Cause[]}
 */
const causes = () => [
  ...pending()
    .filter((alarm) => alarm.priority !== "caution")
    .map((alarm) => ({ id: `${alarm.id} ${alarm.since}`, priority: alarm.priority })),
  ...(store.isLost ? [LOST] : []),
];

/** @param {Priority} priority */
export const priorityName = (priority) =>
  ({ alarm: t("Alarm", "priority"), warning: t("Warning", "priority"), caution: t("Caution", "priority") })[priority];

/** What still wants acknowledging comes first; then what is active, urgent and new. A cause stands for its effects. */
function listed() {
  const all = store.topics.alarms?.alarms ?? [];
  /** @param {Alarm} alarm */
  const isExplained = (alarm) =>
    all.some((it) => it.id === alarm.caused_by && (alarm.acknowledged_by || !it.acknowledged_by));
  return all
    .filter((alarm) => !isExplained(alarm))
    .sort(
      (a, b) =>
        Number(!!a.acknowledged_by) - Number(!!b.acknowledged_by) ||
        Number(b.active) - Number(a.active) ||
        rank(a) - rank(b) ||
        b.since.localeCompare(a.since),
    );
}

/** @param {string} tank */
export const activeOn = (tank) =>
  listed()
    .filter((it) => it.active && it.subject === tank && it.kind !== "device")
    .sort((a, b) => rank(a) - rank(b));

/** @param {Alarm} alarm */
export function alarmName({ kind }) {
  /** @type {Partial<Record<string, string>>} */
  const names = {
    "high-high": t("HIGH-HIGH"),
    high: t("HIGH"),
    stop: t("STOP"),
    target: t("TARGET"),
    outside: t("NOT PLANNED"),
    lost: t("LOSS"),
    gained: t("GAIN"),
    pressure: t("PRESSURE"),
    temperature: t("TEMP."),
    thermometer: t("TEMP."),
    verification: t("TABLES"),
  };
  return names[kind] ?? names[kind.split("-")[0]] ?? t("GAUGE");
}

export function soundAlarms() {
  document.title = `${causes().length ? "⚠ " : ""}${store.vessel?.name ?? "tankd"}`;
  if (!isSounding() || audio.state !== "running" || audio.currentTime < nextBeepS) return;
  nextBeepS = audio.currentTime + BEEP_EVERY_S;
  const pitchesHz = pending().some((alarm) => alarm.active && isUrgent(alarm)) ? [990, 740, 990, 740] : [660];
  pitchesHz.forEach((pitchHz, at) => beep(pitchHz, audio.currentTime + 0.22 * at));
}

/**
 * @param {number} frequency
 * @param {number} atS
 */
function beep(frequency, atS) {
  const tone = new OscillatorNode(audio, { type: "triangle", frequency });
  tone.connect(new GainNode(audio, { gain: 0.6 })).connect(audio.destination);
  tone.start(atS);
  tone.stop(atS + 0.18);
}

export function soundButton() {
  if (audio.state !== "running") return button(`△ ${t("Turn sound on")}`, null, { class: "caution", id: "sound" });
  if (!isSounding()) return button(`♪ ${t("Test sound")}`, () => beep(660, audio.currentTime), { id: "sound" });
  return button(
    `♪ ${t("Silence")}`,
    () => {
      silencedUntilMs = new Map(
        causes().map(({ id, priority }) => [id, performance.now() + 1000 * SILENCE_S[priority]]),
      );
      redraw();
    },
    { class: "main", id: "sound" },
  );
}

/**
 * By their ids, so that an alarm raised a moment ago is not acknowledged unseen.
 * @param {Alarm[]} alarms
 */
function acknowledge(alarms) {
  const action = t("Acknowledge");
  const note = alarms.map((alarm) => [alarm.subject, alarm.message].filter(Boolean).join(": ")).join(" · ");
  sendOrAsk({
    title: action,
    note,
    action,
    requests: () => alarms.map(({ id }) => ["api/alarms/acknowledge", { alarm: id }]),
  });
}

/** @param {Alarm} alarm */
function shelve(alarm) {
  openForm({
    title: t("Shelve"),
    note: `${alarm.subject ?? ""} ${alarm.message}`,
    fields: [numberField("hours", t("Hours"), 4, { required: true }), reasonField(null, true)],
    action: t("Shelve"),
    requests: (values) => [["api/alarms/shelve", { alarm: alarm.id, ...values }]],
  });
}

/** @param {Alarm} alarm */
function shelfButton(alarm) {
  const title = t("Unshelve");
  const unshelve = () =>
    sendOrAsk({ title, action: title, requests: () => [["api/alarms/unshelve", { alarm: alarm.id }]] });
  if (alarm.shelved) return button(title, unshelve);
  return alarm.kind !== "high-high" && alarm.active && button(t("Shelve"), () => shelve(alarm));
}

/**
 * @param {Alarm} alarm
 * @param {Child[]} more
 */
function row(alarm, ...more) {
  const isTank = alarm.kind !== "device" && `tanks/${alarm.subject}` in store.topics;
  const state = !alarm.active || alarm.shelved ? "cleared" : alarm.acknowledged_by ? "known" : "new";
  return h(
    "div.alarm",
    { class: [state, isUrgent(alarm) && "urgent"], "data-alarm": alarm.id },
    h("span.sign", !alarm.active ? "○" : { alarm: "‼", warning: "!", caution: "i" }[alarm.priority]),
    h("time", clock(alarm.since)),
    h(
      "span.text",
      alarm.subject && [h("a", { href: isTank ? tankAddress(alarm.subject) : "#/devices" }, alarm.subject), " "],
      alarm.message,
      !alarm.active && h("em", ` (${t("cleared")})`),
      alarm.shelved &&
        h(
          "em",
          ` — ${fill(t("shelved until {time}: {reason}"), { ...alarm.shelved, time: clock(alarm.shelved.until) })}`,
        ),
    ),
    more,
    alarm.acknowledged_by
      ? h("span.by", `✓ ${alarm.acknowledged_by}`)
      : button(t("Acknowledge"), () => acknowledge([alarm])),
  );
}

export function alarmBar() {
  const [first, ...others] = listed();
  if (store.isLost) {
    const since = store.time &&
      ` ${fill(t("The figures are old: the last came at {time}."), { time: `${clock(store.time)} ${zone()}` })}`;
    return h("div.bar.disconnected", { role: "alert" }, "✕ ", t("NO CONNECTION TO TANKD."), since);
  }
  if (!store.topics.alarms) return h("div.bar", h("div.alarm.quiet", t("Connecting…")));
  if (!first) return h("div.bar", { role: "alert" }, h("div.alarm.quiet", `✓ ${t("No alarms")}`));
  const more = others.length > 0 &&
    h("a.more", { href: "#/", onclick: showList }, fill(t("{count} more"), { count: others.length }));
  const count = others.filter((alarm) => alarm.shelved).length;
  const shelf = count > 0 && h("a.more", { href: "#/alarms" }, fill(t("{count} shelved"), { count }));
  return h("div.bar", { role: "alert" }, row(first, more, shelf));
}

function showList() {
  setTimeout(() => document.getElementById("alarms")?.scrollIntoView({ block: "center" }), 100);
}

/** @param {Child[]} notes */
export function alarmList(notes) {
  const [all, waiting] = [listed(), pending()];
  const every = waiting.length > 1 &&
    button(fill(t("Acknowledge all {count}"), { count: waiting.length }), () => acknowledge(waiting));
  return panel(
    [t("Alarms and notes"), every],
    h(
      "div.list",
      { id: "alarms" },
      all.map((alarm) => row(alarm, shelfButton(alarm))),
      notes,
      !all.length && !notes.length && h("p.quiet", t("None.")),
    ),
  );
}
