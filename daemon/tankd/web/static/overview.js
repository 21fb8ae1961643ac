// The whole ship: totals, the plan of her tanks, trim and heel, and alarms.

/** @import { Tank, TankState } from "./api.d.ts" */
/** @import { Child, Props } from "./dom.js" */

import { activeOn, alarmList, alarmName, isUrgent } from "./alarms.js";
import { attitude } from "./attitude.js";
import { h } from "./dom.js";
import { inclinometerTools } from "./manual.js";
import { badge, figure, tankAddress } from "./parts.js";
import { shipTotals, stateOf, vessel } from "./store.js";
import { gradeClass, gradesRow, totalsRow, untilStop } from "./totals.js";
import { amount, clock, levelName, plusMinus, t } from "./words.js";

const SOON_S = 600;
const FLOWING_PCT_H = 2;

export function overview() {
  const totals = shipTotals();
  const below = h("div.below", attitude(totals), alarmList([inclinometerTools(), ...notes()].filter(Boolean)));
  return h("main.overview", totalsRow(totals), gradesRow(totals), plan(), below);
}

/** @typedef {Tank & { place: NonNullable<Tank["place"]> }} PlacedTank */

/**
 * @param {Tank} tank
 * @returns {tank is PlacedTank}
 */
const isPlaced = (tank) => tank.place != null;

function plan() {
  const tanks = vessel().tanks.filter(isPlaced);
  if (!tanks.length) return h("div.unplaced", vessel().tanks.map((tank) => card(tank)));
  const stations = 1 + Math.max(...tanks.map(({ place }) => place.station));
  /** @param {PlacedTank} tank */
  const isAlone = (tank) => tanks.every((other) => other === tank || other.place.station !== tank.place.station);
  const lanes = ["port", "centre", "starboard"].filter((side) =>
    tanks.some((tank) => tank.place.side === side && !isAlone(tank))
  );
  /** @param {PlacedTank} tank */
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

/**
 * @param {Tank} tank
 * @param {string} [style]
 */
export function card(tank, style) {
  const now = stateOf(tank);
  const [alarm] = activeOn(tank.name);
  const fillPct = now.fill_pct;
  const isKnown = fillPct != null;
  /** @type {Partial<Record<Tank["role"], string>>} */
  const roles = { ballast: t("ballast"), service: t("service tank") };
  const state = [
    tank.role in roles ? "non-cargo" : gradeClass(now.cargo),
    now.quality,
    !isKnown && "no-data",
    alarm && isUrgent(alarm) && "alarmed",
  ];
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
        isKnown && h("div.cargo", { style: `height: ${Math.min(fillPct, 100).toFixed(1)}%` }),
        h("div.stop", { style: `bottom: ${now.stop_pct ?? tank.stop_pct}%` }),
      ),
      h(
        "div.head",
        h(
          "div.name",
          h("b", tank.name),
          now.quality === "degraded" && h("span.degraded-sign", { title: t("Degraded") }, "△"),
        ),
        h(
          "div.fill",
          { class: isKnown && fillPct >= 99.95 && "long" },
          isKnown ? figure(now.fill_pct, 1, "%") : badge(now.quality === "stale" ? "stale" : "bad"),
        ),
        h(
          "div.flag",
          alarm ? h("span.badge.raised", `! ${alarmName(alarm)}`) : h("span.quiet", roles[tank.role] ?? now.cargo),
        ),
      ),
      isKnown ? readings(tank, now) : withoutVolume(tank, now),
    ),
  );
}

/**
 * @param {Tank} tank
 * @param {TankState} now
 */
function readings(tank, now) {
  /**
   * @param {Child} name
   * @param {Child} value
   * @param {Props} [props]
   */
  const line = (name, value, props) => h("div", props ?? {}, h("dt", name), h("dd", value));
  const rate = now.rate_m3_h;
  const isFlowing = rate != null && 100 * Math.abs(rate) > FLOWING_PCT_H * tank.capacity_m3;
  const left = now.time_to_stop_s;
  return h(
    "dl",
    line(tank.shows === "ullage_mm" ? t("Ullage") : t("Level"), figure(now[tank.shows], 0, "mm"), {
      class: tank.shows,
    }),
    line([t("Volume"), h("span", plusMinus(now.uncertainty_m3))], figure(now.observed_volume_m3, 1, "m³"), {
      title: `±${amount(now.uncertainty_m3, 1, "m³")}`,
    }),
    now.cargo != null &&
      line(
        [t("Mass"), now.mass_t != null && h("span", plusMinus(now.mass_uncertainty_t))],
        [now.mass_assumed && "△", figure(now.mass_t, 1, "t")],
        {
          title: now.mass_assumed ? t("assumed") : `±${amount(now.mass_uncertainty_t, 1, "t")}`,
        },
      ),
    line(t("Temp."), figure(now.temperature_c, 1, "C")),
    now.pressure_kpa != null && line(t("Pressure"), figure(now.pressure_kpa, 1, "kPa")),
    line(
      t("Rate"),
      isFlowing ? [rate > 0 ? "▲" : "▼", figure(Math.abs(rate), 0, "m³/h")] : figure(rate, 0, "m³/h", true),
    ),
    line(t("Stop"), h("b", untilStop(now)), { class: ["left", left != null && left < SOON_S && "soon"] }),
  );
}

/**
 * @param {Tank} tank
 * @param {TankState} now
 */
function withoutVolume(tank, now) {
  const last = now.last_known;
  return h(
    "div.no-volume",
    now[tank.shows] != null && h("p", h("b", `${levelName(tank.shows)} ${amount(now[tank.shows], 0, "mm")}`)),
    last && h("p", `${t("Last known")}, ${clock(last.time)}: `, h("s", amount(last.fill_pct, 1, "%"))),
    h("p.why", now.reasons[0]),
  );
}

/** Each reason once, with the tanks that it concerns. Reasons that concern the same tanks share a line. */
function notes() {
  /** @type {Map<string, string[]>} */
  const concerned = new Map();
  for (const tank of vessel().tanks) {
    for (const reason of stateOf(tank).reasons) concerned.set(reason, [...(concerned.get(reason) ?? []), tank.name]);
  }
  /** @param {string[]} names */
  const who = (names) => names.length > 2 && names.length === vessel().tanks.length ? t("All tanks") : names.join(", ");
  /** @type {Map<string, string[]>} */
  const lines = new Map();
  for (const [reason, names] of concerned) lines.set(who(names), [...(lines.get(who(names)) ?? []), reason]);
  return [...lines].map(([names, reasons]) =>
    h("div.alarm.note", h("span.sign", "△"), h("span.text", h("b", names), " ", reasons.join("; ")))
  );
}
