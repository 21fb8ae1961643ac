// The alarm bar, the list, and the horn.

import { h } from "./dom.js";
import { numberField, openForm, reasonField, sendOrAsk } from "./form.js";
import { button, panel, tankAddress } from "./parts.js";
import { redraw, store } from "./store.js";
import { clock, fill, t, zone } from "./words.js";

// Within a priority, the order in which they are shown.
const FIRST = ["high-high", "high", "filling-blind", "pressure-high", "pressure-low", "lost", "gained", "heel"];
const PRIORITIES = ["alarm", "warning", "caution"];
const SILENCE_S = { alarm: 30, warning: 300 };
const LOST = "the daemon";
const BLAST_EVERY_S = 1.5;
const audio = new AudioContext();
let [silenced, nextBlastS] = [new Map(), 0];

// A browser makes no sound until the page has been touched.
for (const gesture of ["click", "keydown"]) document.addEventListener(gesture, () => audio.resume());
audio.onstatechange = redraw;

export const isUrgent = ({ priority }) => priority === "alarm";
const rank = ({ kind, priority }) =>
  100 * PRIORITIES.indexOf(priority) + (FIRST.includes(kind) ? FIRST.indexOf(kind) : FIRST.length);
const pending = () => listed().filter((alarm) => !alarm.acknowledged_by);
const isSounding = () => causes().some(([cause]) => !(silenced.get(cause) > performance.now()));

/** What would sound, each with its priority. A caution makes no sound. */
const causes = () => [
  ...pending()
    .filter((alarm) => alarm.priority !== "caution")
    .map((alarm) => [`${alarm.id} ${alarm.since}`, alarm.priority]),
  ...(store.isLost ? [[LOST, "warning"]] : []),
];

export const priorityName = (priority) =>
  ({ alarm: t("Alarm", "priority"), warning: t("Warning", "priority"), caution: t("Caution", "priority") })[priority];

/** What still wants acknowledging comes first; then what is active, urgent and new. A cause stands for its effects. */
function listed() {
  const all = store.topics.alarms?.alarms ?? [];
  const isExplained = (alarm) =>
    all.some((it) => it.id === alarm.caused_by && (alarm.acknowledged_by || !it.acknowledged_by));
  return all
    .filter((alarm) => !isExplained(alarm))
    .sort(
      (a, b) =>
        !!a.acknowledged_by - !!b.acknowledged_by ||
        b.active - a.active ||
        rank(a) - rank(b) ||
        b.since.localeCompare(a.since),
    );
}

export const activeOn = (tank) =>
  listed()
    .filter((it) => it.active && it.subject === tank && it.kind !== "device")
    .sort((a, b) => rank(a) - rank(b));

export function alarmName({ kind }) {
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

export function horn() {
  document.title = `${causes().length ? "⚠ " : ""}${store.vessel?.name ?? "tankd"}`;
  if (!isSounding() || audio.state !== "running" || audio.currentTime < nextBlastS) return;
  nextBlastS = audio.currentTime + BLAST_EVERY_S;
  const pitchesHz = pending().some((alarm) => alarm.active && isUrgent(alarm)) ? [990, 740, 990, 740] : [660];
  pitchesHz.forEach((pitchHz, at) => beep(pitchHz, audio.currentTime + 0.22 * at));
}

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
      silenced = new Map(causes().map(([cause, priority]) => [cause, performance.now() + 1000 * SILENCE_S[priority]]));
      redraw();
    },
    { class: "main", id: "sound" },
  );
}

/** By their ids, so that an alarm raised a moment ago is not acknowledged unseen. */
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

function shelve(alarm) {
  openForm({
    title: t("Shelve"),
    note: `${alarm.subject ?? ""} ${alarm.message}`,
    fields: [numberField("hours", t("Hours"), 4, { required: true }), reasonField(null, true)],
    action: t("Shelve"),
    requests: (values) => [["api/alarms/shelve", { alarm: alarm.id, ...values }]],
  });
}

function shelfButton(alarm) {
  const [title, requests] = [t("Unshelve"), () => [["api/alarms/unshelve", { alarm: alarm.id }]]];
  if (alarm.shelved) return button(title, () => sendOrAsk({ title, action: title, requests }));
  return alarm.kind !== "high-high" && alarm.active && button(t("Shelve"), () => shelve(alarm));
}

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
    const since =
      store.time &&
      ` ${fill(t("The figures are old: the last came at {time}."), { time: `${clock(store.time)} ${zone()}` })}`;
    return h("div.bar.severed", { role: "alert" }, "✕ ", t("NO CONNECTION TO TANKD."), since);
  }
  if (!store.topics.alarms) return h("div.bar", h("div.alarm.quiet", t("Connecting…")));
  if (!first) return h("div.bar", { role: "alert" }, h("div.alarm.quiet", `✓ ${t("No alarms")}`));
  const more =
    others.length > 0 &&
    h("a.more", { href: "#/", onclick: showList }, fill(t("{count} more"), { count: others.length }));
  const count = others.filter((alarm) => alarm.shelved).length;
  const shelf = count > 0 && h("a.more", { href: "#/alarms" }, fill(t("{count} shelved"), { count }));
  return h("div.bar", { role: "alert" }, row(first, more, shelf));
}

function showList() {
  setTimeout(() => document.getElementById("alarms")?.scrollIntoView({ block: "center" }), 100);
}

export function alarmList(notes) {
  const [all, waiting] = [listed(), pending()];
  const every =
    waiting.length > 1 &&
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
