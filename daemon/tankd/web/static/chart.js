// Axes for the charts. Places are percentages, so that a chart fits any width and its text keeps its size.

/** @import { Child, Props } from "./dom.js" */

import { h } from "./dom.js";
import { number } from "./words.js";

/** @typedef {{ ticks: number[], decimals: number, at: (value: number) => number }} Scale */
/** @typedef {[shareOfWidth: number, text: string | number]} Mark */

/** @param {number} share */
export const percent = (share) => `${(100 * share).toFixed(2)}%`;

/**
 * A scale with round ticks that covers `values`, and at least `least`. `at` gives 0 at the top and 1 at the bottom.
 * @param {number[]} values
 * @param {number} least
 * @returns {Scale}
 */
export function scaleOf(values, least) {
  let [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 0];
  const padding = Math.max(0, least - (high - low)) / 2;
  [low, high] = [low < 0 ? low - padding : Math.max(0, low - padding), high + padding];
  const power = Math.floor(Math.log10((high - low) / 4));
  const sizes = [1, 2, 5].map((digit) => digit * 10 ** power);
  const step = sizes.find((size) => (high - low) / size <= 4.001) ?? 10 ** (power + 1);
  const [first, last] = [Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9)];
  const ticks = Array.from({ length: last - first + 1 }, (_, count) => (first + count) * step);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  return { ticks: values.length ? ticks : [], decimals, at: (value) => (last - value / step) / (last - first) };
}

/**
 * @param {string} label
 * @param {Scale} scale
 * @param {Mark[]} marks
 * @param {Props} props
 * @param {Child[]} content
 */
export function chart(label, scale, marks, props, ...content) {
  return h(
    "div.chart",
    h(
      "svg",
      { role: "img", "aria-label": label, ...props },
      h("rect.background", { width: "100%", height: "100%" }),
      scale.ticks.map((tick) => [
        h("line.grid", { x1: 0, x2: "100%", y1: percent(scale.at(tick)), y2: percent(scale.at(tick)) }),
        h(
          "text",
          { x: -8, y: percent(scale.at(tick)), dy: "0.35em", "text-anchor": "end" },
          number(tick, scale.decimals),
        ),
      ]),
      marks.map(([share, text]) => [
        h("line.grid", { x1: percent(share), x2: percent(share), y1: 0, y2: "100%" }),
        h("text", { x: percent(share), y: "100%", dy: "1.35em", "text-anchor": "middle" }, text),
      ]),
      content,
    ),
  );
}
