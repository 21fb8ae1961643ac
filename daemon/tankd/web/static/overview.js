// The whole ship: totals, the plan of her tanks, trim and heel, and alarms.

import { activeOn, alarmList, alarmName, isUrgent } from "./alarms.js";
import { attitude } from "./attitude.js";
import { h } from "./dom.js";
import { badge, figure, tankAddress } from "./parts.js";
import { store } from "./store.js";
import { amount, baseName, clock, duration, levelName, number, operationName, t } from "./words.js";

const SOON_S = 600;
const FLOWING_PCT_H = 2;

const untilStop = ({ time_to_stop_s: left }) => (left === 0 ? t("NOW") : duration(left));
const payloadOf = (tank) => store.topics[`tanks/${tank.name}`];

export function overview() {
  const { totals } = store.topics;
  return h("main.overview", totalsRow(totals), plan(), h("div.below", attitude(totals), alarmList(notes())));
}

function totalsRow(totals) {
  const tile = (id, title, value, ...lines) =>
    h(
      "section.panel.total",
      { id, class: !totals.complete && "void" },
      h("h2", title),
      h("p.value", value),
      h("p", lines),
    );
  const lacking =
    !totals.complete && `✕ ${t("No total: no data from")} ${totals.missing.join(", ")}`;
  const others = (key, decimals, name) =>
    totals.partial?.[key] != null &&
    `${t("The other tanks")}: ${amount(totals.partial[key], decimals, name)}`;
  const { operation, k } = totals;
  const factor = `K\u00a0${number(k, 4)}`;
  const corrected = [
    amount(totals.corrected_standard_volume_m3, 1, "m³"),
    baseName(),
    "·",
    amount(totals.corrected_mass_t, 1, "t"),
  ];
  const next = store.vessel.tanks
    .filter((tank) => payloadOf(tank).time_to_stop_s != null)
    .sort((a, b) => payloadOf(a).time_to_stop_s - payloadOf(b).time_to_stop_s)[0];
  return h(
    "div.totals",
    tile(
      "on-board",
      [t("On board"), totals.quality === "degraded" && badge("degraded")],
      figure(totals.observed_volume_m3, 1, "m³"),
      lacking || `±${amount(totals.uncertainty_m3, 1, "m³")} · ${amount(totals.fill_pct, 1, "%")}`,
    ),
    tile(
      "standard",
      `${t("Volume")} ${baseName()}`,
      figure(totals.standard_volume_m3, 1, "m³"),
      others("standard_volume_m3", 1, "m³") ||
        `${amount(totals.mass_t, 1, "t")} · ${amount(totals.mass_in_air_t, 1, "t")} ${t("in air")}`,
    ),
    tile(
      "corrected",
      k == null ? t("Corrected by K") : `${t("Corrected,")} ${factor}`,
      figure(totals.corrected_volume_m3, 1, "m³"),
      k == null ? t("No loading counts towards K yet") : corrected.join(" "),
      k != null && totals.k_provisional && h("b", ` △\u00a0${t("provisional")}`),
    ),
    tile(
      "rate",
      t("Rate"),
      figure(totals.rate_m3_h, 0, "m³/h", true),
      next && [t("Next stop: "), h("b", `${next.name}, ${untilStop(payloadOf(next))}`)],
    ),
    operation
      ? tile(
          "operation",
          h(
            "a",
            { href: `#/loadings/${operation.loading ?? ""}` },
            `${operationName(operation.operation)} ${operation.loading ?? ""}`,
          ),
          figure(operation.moved_m3, 1, "m³", true),
          `${t("since")} ${clock(operation.since)} UTC`,
        )
      : lastLoading(),
  );
}

function lastLoading() {
  const last = store.topics.factor?.last_loading;
  const outcome =
    last && (last.shore_m3 == null ? t("no shore figures") : `Kᵢ = ${number(last.k, 4)}`);
  return h(
    "section.panel.total",
    { id: "operation" },
    h("h2", t("Operation")),
    h("p.value", h("small", t("None under way"))),
    h(
      "p",
      last &&
        h("a", { href: `#/loadings/${last.loading}` }, `${operationName(last.operation)} ${last.loading}: ${outcome}`),
    ),
  );
}

function plan() {
  const { tanks } = store.vessel;
  if (!tanks[0].place)
    return h(
      "div.unplaced",
      tanks.map((tank) => card(tank)),
    );
  const stations = 1 + Math.max(...tanks.map(({ place }) => place.station));
  const isAlone = (tank) => tanks.every((other) => other === tank || other.place.station !== tank.place.station);
  const lanes = ["port", "centre", "starboard"].filter((side) =>
    tanks.some((tank) => tank.place.side === side && !isAlone(tank)),
  );
  const style = (tank) => {
    const lane = isAlone(tank) && tank.place.side === "centre" ? "1 / -1" : 1 + lanes.indexOf(tank.place.side);
    return `--from-bow: ${tank.place.station + 1}; --from-stern: ${stations - tank.place.station}; --lane: ${lane}`;
  };
  return h(
    "div.ship",
    { style: `--stations: ${stations}; --lanes: ${lanes.length}` },
    h("div.stern", h("span", t("Port", "side")), h("span", t("Stbd"))),
    h(
      "div.tanks",
      tanks.map((tank) => card(tank, style(tank))),
    ),
    h("div.bow", h("span", t("Bow"))),
  );
}

export function card(tank, style) {
  const now = payloadOf(tank);
  const [alarm] = activeOn(tank.name);
  const isKnown = now.fill_pct != null;
  const state = [now.quality, !isKnown && "void", alarm && isUrgent(alarm) && "alarmed"];
  return h(
    "a.tank",
    {
      href: tankAddress(tank.name),
      style,
      class: state,
      "data-tank": tank.name,
      title: now.reasons.join("; ") || null,
    },
    h(
      "div.inside",
      h(
        "div.column",
        { "aria-hidden": "true" },
        isKnown && h("div.cargo", { style: `height: ${Math.min(now.fill_pct, 100).toFixed(1)}%` }),
        h("div.stop", { style: `bottom: ${tank.stop_pct}%` }),
      ),
      h(
        "div.head",
        h(
          "div.name",
          h("b", tank.name),
          now.quality === "degraded" && h("span.doubt", { title: t("Degraded") }, "△"),
        ),
        h("div.fill", isKnown ? figure(now.fill_pct, 1, "%") : badge(now.quality === "stale" ? "stale" : "bad")),
        h("div.flag", alarm ? h("span.badge.raised", `! ${alarmName(alarm)}`) : h("span.quiet", now.cargo)),
      ),
      isKnown ? readings(tank, now) : absence(tank, now),
    ),
  );
}

function readings(tank, now) {
  const line = (name, value, props) => h("div", props ?? {}, h("dt", name), h("dd", value));
  const isFlowing = 100 * Math.abs(now.rate_m3_h) > FLOWING_PCT_H * tank.capacity_m3;
  const left = now.time_to_stop_s;
  return h(
    "dl",
    line(
      tank.shows === "ullage_mm" ? t("Ullage") : t("Level"),
      figure(now[tank.shows], 0, "mm"),
      { class: tank.shows },
    ),
    line(t("Volume"), figure(now.observed_volume_m3, 1, "m³")),
    line(t("Temp."), figure(now.temperature_c, 1, "C")),
    line(
      t("Rate"),
      isFlowing
        ? [now.rate_m3_h > 0 ? "▲" : "▼", figure(Math.abs(now.rate_m3_h), 0, "m³/h")]
        : figure(now.rate_m3_h, 0, "m³/h", true),
    ),
    line(t("Stop"), h("b", untilStop(now)), { class: ["left", left != null && left < SOON_S && "soon"] }),
  );
}

function absence(tank, now) {
  const last = now.last_known;
  return h(
    "div.absence",
    now[tank.shows] != null && h("p", h("b", `${levelName(tank.shows)} ${amount(now[tank.shows], 0, "mm")}`)),
    last && h("p", `${t("Last known")}, ${clock(last.time)}: `, h("s", amount(last.fill_pct, 1, "%"))),
    h("p.why", now.reasons[0]),
  );
}

/** Each reason once, with the tanks that it concerns. */
function notes() {
  const concerned = new Map();
  for (const tank of store.vessel.tanks) {
    for (const reason of payloadOf(tank).reasons) concerned.set(reason, [...(concerned.get(reason) ?? []), tank.name]);
  }
  const who = (names) =>
    names.length > 2 && names.length === store.vessel.tanks.length ? t("All tanks") : names.join(", ");
  return [...concerned].map(([reason, names]) =>
    h("div.alarm.note", h("span.sign", "△"), h("span.text", h("b", who(names)), " ", reason)),
  );
}
