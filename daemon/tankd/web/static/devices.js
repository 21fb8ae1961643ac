// Each bus and device, and the daemon's own health.

/** @import { BrokerHealth, Bus, Device, Health, Reading } from "./api.d.ts" */

import { h } from "./dom.js";
import { badge, facts, panel, table } from "./parts.js";
import { store, vessel } from "./store.js";
import { amount, clock, duration, number, plain, t, unit, UNKNOWN } from "./words.js";

/** @param {Reading | undefined} reading */
export const readingText = (reading) =>
  reading?.value == null ? UNKNOWN : `${plain(reading.value, 4)}\u00a0${unit(reading.unit)}`;

export function devicesView() {
  return h("main.devices", vessel().buses.map(bus), health(store.topics.health));
}

/** @param {Bus} bus */
function bus({ name, protocol, port, devices }) {
  const headings = [
    t("Device"),
    t("State"),
    t("Last reply"),
    `>${t("Polls")}`,
    `>${t("Errors")}`,
    `>${t("Latency")}`,
    t("Readings"),
  ];
  return panel([h("b", name), h("span", `${protocol} · ${port}`)], table(headings, devices.map(row)));
}

/** @param {Device} device */
function row({ name, address, profile }) {
  const now = store.topics[`devices/${name}`];
  const [quality, readings] = [now?.quality ?? "bad", Object.entries(now?.readings ?? {})];
  /** @param {[string, Reading]} channel */
  const channelReading = ([channel, reading]) =>
    h(
      "span.reading",
      { class: reading.value == null && "failed" },
      h("span.quiet", channel),
      " ",
      reading.value == null ? "✕" : readingText(reading),
    );
  const share = now && now.errors > 0 && h("span.quiet", ` (${amount((100 * now.errors) / now.polls, 1, "%")})`);
  const cells = [
    [h("b", name), h("span.quiet", ` ${[address && `#${address}`, profile].filter(Boolean).join(" ")}`)],
    badge(quality),
    readings.some(([, reading]) => reading.time) ? clock(now?.time) : UNKNOWN,
    number(now?.polls, 0),
    [number(now?.errors, 0), share],
    amount(now?.latency_ms, 0, "ms"),
    [now?.reasons.map((reason) => h("div.cause", reason)), h("div.readings", readings.map(channelReading))],
  ];
  return { cells, props: { class: ["stale", "bad"].includes(quality) && "no-data", "data-device": name } };
}

/** @param {Health | undefined} now */
function health(now) {
  /** @param {[string, BrokerHealth]} broker */
  const broker = ([name, { connected, backlog, error }]) => [
    `${t("Broker")} ${name}`,
    connected ? `✓ ${t("connected")}` : h("b.cause", `✕ ${t("not connected")}${error ? `: ${error}` : ""}`),
    backlog > 0 && ` · ${t("entries waiting")}: ${backlog}`,
  ];
  return (
    now &&
    panel(
      `tankd ${now.version}`,
      facts([
        [t("Running for"), duration(now.uptime_s)],
        [t("Memory"), amount(now.resident_bytes && now.resident_bytes / 2 ** 20, 0, "MiB")],
        [t("Latest log entry"), number(now.seq, 0)],
        [t("Entries lost"), number(now.unlogged, 0)],
        [t("Config"), now.config],
        ...Object.entries(now.brokers).map(broker),
      ]),
    )
  );
}
