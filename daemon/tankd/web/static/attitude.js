// Trim from the starboard side, and heel from astern. Both are drawn larger than life, or they would not show.

/** @import { Figure, Totals } from "./api.d.ts" */
/** @import { Child } from "./dom.js" */

import { h } from "./dom.js";
import { badge, figure } from "./parts.js";
import { vessel } from "./store.js";
import { t } from "./words.js";

const PROFILE = "M-112-14H98L118-20L100 18H-96L-112 2Z M-104-14V-36H-98V-44H-78V-14Z M88-14V-30";
const SECTION = "M-52-16H52V10Q52 22 40 22H-40Q-52 22-52 10Z M-24-16V-36H24V-16Z M0-36V-48";

/**
 * @param {object} angle
 * @param {string} angle.title
 * @param {string} angle.outline
 * @param {number} angle.halfWidth
 * @param {number} angle.turnDeg
 * @param {string[]} angle.ends
 * @param {Figure} angle.value
 * @param {Child} angle.text
 * @param {string} angle.words
 */
function drawing({ title, outline, halfWidth, turnDeg, ends, value, text, words }) {
  const level = { x: -halfWidth, y: 2, width: 2 * halfWidth, height: 42 };
  return h(
    "section.panel.attitude",
    { class: value == null && "no-data" },
    h("h2", title),
    h(
      "svg",
      { viewBox: `${-halfWidth} -56 ${2 * halfWidth} 100`, "aria-hidden": "true" },
      value != null && h("path.hull", { d: outline, transform: `rotate(${turnDeg.toFixed(2)})` }),
      h("rect.sea", level),
      h("text", { x: 5 - halfWidth, y: 39 }, ends[0]),
      h("text", { x: halfWidth - 5, y: 39, "text-anchor": "end" }, ends[1]),
    ),
    h("p", value == null ? badge("bad") : [text, " ", words]),
  );
}

/**
 * @param {number} value
 * @param {number} limit
 */
const within = (value, limit) => Math.max(-limit, Math.min(limit, value));

/**
 * @param {number} value
 * @param {number} least
 * @param {string[]} words
 */
const side = (value, least, words) => words[Math.abs(value) < least ? 1 : value < 0 ? 0 : 2];

/** @param {Totals} totals */
export function attitude(totals) {
  const [trim, heel] = [totals.trim_m ?? 0, totals.heel_deg ?? 0];
  const pitchDeg = (Math.atan(trim / vessel().lbp_m) * 180) / Math.PI;
  return [
    drawing({
      title: t("Trim"),
      outline: PROFILE,
      halfWidth: 130,
      turnDeg: within(-6 * pitchDeg, 9),
      ends: [t("stern"), t("bow")],
      value: totals.trim_m,
      text: figure(Math.abs(trim), 2, "m"),
      words: side(trim, 0.005, [t("by the bow"), t("even keel"), t("by the stern")]),
    }),
    drawing({
      title: t("Heel"),
      outline: SECTION,
      halfWidth: 100,
      turnDeg: within(4 * heel, 22),
      ends: [t("port", "side, short"), t("starboard", "side, short")],
      value: totals.heel_deg,
      text: figure(Math.abs(heel), 1, "deg"),
      words: side(heel, 0.05, [t("to port"), t("upright"), t("to starboard")]),
    }),
  ];
}
