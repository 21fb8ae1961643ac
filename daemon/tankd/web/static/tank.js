// One tank: its figures, trends, calculation and instruments.

/** @import { Calculation, LearntGauge, Tank, TankState } from "./api.d.ts" */
/** @import { Answer } from "./connection.js" */

import { fetched } from "./connection.js";
import { readingText } from "./devices.js";
import { h } from "./dom.js";
import { manualTools } from "./manual.js";
import { card } from "./overview.js";
import { badge, facts, panel, table, tankAddress, waiting } from "./parts.js";
import { stateOf, store, vessel } from "./store.js";
import { trends } from "./trends.js";
import { amount, baseName, clock, plain, t, unit, zone } from "./words.js";

const CALCULATION_S = 10;

/** @param {string} name */
export function tankView(name) {
  const { tanks } = vessel();
  const tank = tanks.find((it) => it.name === name) ?? tanks[0];
  /** @param {Tank} it */
  const link = (it) => h("a.button", { href: tankAddress(it.name), "aria-current": it === tank && "page" }, it.name);
  return h(
    "main.tank-view",
    h("nav.tools.wide", { "aria-label": t("Tanks") }, tanks.map(link)),
    h("div.side", card(tank), figures(tank, stateOf(tank))),
    trends(tank),
    h("div.halves.wide", calculation(tank), instruments(tank)),
  );
}

/**
 * @param {Tank} tank
 * @param {TankState} now
 */
function figures(tank, now) {
  return panel(
    [`${clock(now.time)} ${zone()}`, badge(now.quality)],
    now.reasons.map((reason) => h("p.question", reason)),
    manualTools(tank, now),
    h(
      "div",
      { class: now.fill_pct == null && "no-data" },
      facts([
        [t("Sounding"), amount(now.level_mm, 0, "mm")],
        [t("Vapour pressure"), amount(now.pressure_kpa, 1, "kPa")],
        [t("Table volume"), amount(now.table_volume_m3, 3, "m³")],
        [t("Observed volume"), amount(now.observed_volume_m3, 3, "m³")],
        [t("Uncertainty"), now.uncertainty_m3 != null && "±", amount(now.uncertainty_m3, 1, "m³")],
        now.water_volume_m3 != null && [t("Free water"), amount(now.water_volume_m3, 3, "m³")],
        [`${t("Volume")} ${baseName()}`, amount(now.standard_volume_m3, 3, "m³")],
        [t("Mass in vacuum"), amount(now.mass_t, 3, "t"), now.mass_assumed && ` △\u00a0${t("assumed")}`],
        now.mass_uncertainty_t != null && [t("Its uncertainty"), `±${amount(now.mass_uncertainty_t, 1, "t")}`],
        [t("Mass in air"), amount(now.mass_in_air_t, 3, "t")],
        [t("Capacity"), amount(tank.capacity_m3, 1, "m³")],
        [t("Stop level"), `${plain(now.stop_pct ?? tank.stop_pct, 1)} %`],
        [t("Level alarms"), `${plain(tank.high_pct)} %, ${plain(tank.high_high_pct)} %`],
      ]),
    ),
  );
}

/** @param {Tank} tank */
function calculation(tank) {
  /** @type {Answer<Calculation>} */
  const answer = fetched(`api/tanks/${encodeURIComponent(tank.name)}`, CALCULATION_S);
  const title = t("The calculation");
  if (!answer.data) return panel(title, waiting(answer));
  const { time, steps } = answer.data;
  /** @param {string} text */
  const step = (text) => h("li", { class: text.startsWith(" ") && "quoted" }, text.trim());
  return panel(
    [title, h("span", `${t("for the reading of")} ${clock(time)} ${zone()}`)],
    h("ul.steps", steps.map(step)),
  );
}

/** @param {LearntGauge} it */
const learntText = (it) =>
  [
    it.renews_s != null && `${t("renews every")} ${plain(it.renews_s)} ${unit("s")}`,
    it.noise_mm != null && `${t("noise")} ${plain(it.noise_mm)} ${unit("mm")}`,
    it.damping_s > 0 && `${t("damping")} ${plain(it.damping_s)} ${unit("s")}`,
  ].filter(Boolean).join(", ");

/** @param {Tank} tank */
function instruments(tank) {
  const roles = {
    level: t("Level", "instrument"),
    fallback: t("Fallback level"),
    water: t("Free water"),
    temperature: t("Thermometer"),
    pressure: t("Vapour pressure"),
  };
  const rows = tank.instruments.map(({ role, channel, height_mm: height }) => {
    const dot = channel.lastIndexOf(".");
    const reading = store.topics[`devices/${channel.slice(0, dot)}`]?.readings[channel.slice(dot + 1)];
    const what = [roles[role], height != null && h("span.quiet", ` ${amount(height, 0, "mm")}`)];
    const learnt = stateOf(tank).gauges?.find((it) => it.channel === channel);
    return {
      cells: [
        what,
        [channel, learnt && [h("br"), h("span.quiet", learntText(learnt))]],
        readingText(reading),
        clock(reading?.time),
        [badge(reading?.quality ?? "bad"), " ", reading?.fault],
      ],
    };
  });
  const headings = [t("Instrument"), t("Channel"), `>${t("Reading", "of an instrument")}`, zone(), t("State")];
  return panel(t("Instruments"), table(headings, rows));
}
