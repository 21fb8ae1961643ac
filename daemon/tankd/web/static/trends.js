// A tank's history. Nothing is drawn across a time of which nothing is known.

/** @import { Tank, Trend, TrendKey, TrendRun } from "./api.d.ts" */
/** @import { Mark } from "./chart.js" */
/** @import { Answer } from "./connection.js" */

import { chart, percent, scaleOf } from "./chart.js";
import { fetched, redraw } from "./connection.js";
import { h } from "./dom.js";
import { button, waiting } from "./parts.js";
import { required, store } from "./store.js";
import { amount, dayOfYear, levelName, moment, offsetMs, t, unit, zone } from "./words.js";

/** @typedef {[spanS: number, label: [count: number, unit: string], tickS: number]} Span */
/** @typedef {{ run: TrendRun, at: number, time: string, x: number }} Point */
/** @typedef {[key: TrendKey, title: string, unit: string, decimals: number, leastRange: number]} Quantity */

const [MINUTE_S, HOUR_S, DAY_S] = [60, 3600, 86400];

/** @type {Span[]} */
const SPANS = [
  [10 * MINUTE_S, [10, "min"], 2 * MINUTE_S],
  [HOUR_S, [1, "h"], 10 * MINUTE_S],
  [6 * HOUR_S, [6, "h"], HOUR_S],
  [DAY_S, [24, "h"], 4 * HOUR_S],
  [7 * DAY_S, [7, "d"], DAY_S],
  [30 * DAY_S, [30, "d"], 5 * DAY_S],
  [180 * DAY_S, [180, "d"], 30 * DAY_S],
];

/** @type {{ span: Span, toMs: number | null, cursor: number | null }} */
const chosen = { span: SPANS[1], toMs: null, cursor: null };

/** @param {Partial<typeof chosen>} choices */
function change(choices) {
  Object.assign(chosen, choices);
  redraw();
}

/** @param {Tank} tank */
export function trends(tank) {
  const [spanS] = chosen.span;
  const until = chosen.toMs ? `&to=${new Date(chosen.toMs).toISOString()}` : "";
  const keepS = chosen.toMs ? 3600 : Math.max(5, spanS / 600);
  /** @type {Answer<Trend>} */
  const answer = fetched(`api/tanks/${encodeURIComponent(tank.name)}/trend?span_s=${spanS}${until}`, keepS);
  /** @param {number} halves */
  const move = (halves) => {
    const nowMs = Date.parse(required(store.time, "time"));
    const toMs = (chosen.toMs ?? nowMs) + halves * spanS * 500;
    change({ toMs: toMs < nowMs - spanS * 100 ? toMs : null });
  };
  /** @param {Span} span */
  const spanButton = (span) =>
    button(`${span[1][0]} ${unit(span[1][1])}`, () => change({ span }), {
      "aria-pressed": String(span === chosen.span),
    });
  return h(
    "section.panel.trends",
    h(
      "div.tools",
      h("span.pair", SPANS.map(spanButton)),
      h(
        "span.pair",
        button(`◀ ${t("Earlier")}`, () => move(-1)),
        button(`${t("Later")} ▶`, () => move(1), { disabled: !chosen.toMs }),
        button(t("Now"), () => change({ toMs: null }), { disabled: !chosen.toMs }),
      ),
    ),
    answer.data ? charts(tank, answer.data) : h("div.charts", waiting(answer)),
  );
}

/**
 * @param {Tank} tank
 * @param {Trend} trend
 */
function charts(tank, trend) {
  const [fromMs, toMs] = [Date.parse(trend.from), Date.parse(trend.to)];
  const runs = trend.runs.map((run) =>
    run.time.map((time, at) => ({ run, at, time, x: (Date.parse(time) - fromMs) / (toMs - fromMs) }))
  );
  /** @param {Point} point */
  const away = (point) => Math.abs(point.x - (chosen.cursor ?? Infinity));
  const pointed = runs.flat().filter((it) => away(it) < 0.02).sort((a, b) => away(a) - away(b)).at(0);
  const tickMs = 1000 * chosen.span[2];
  /** @type {Mark[]} */
  const marks = [];
  for (let ms = Math.ceil((fromMs + offsetMs()) / tickMs) * tickMs - offsetMs(); ms <= toMs; ms += tickMs) {
    const iso = new Date(ms + offsetMs()).toISOString();
    marks.push([
      (ms - fromMs) / (toMs - fromMs),
      (ms + offsetMs()) % (1000 * DAY_S) ? iso.slice(11, 16) : dayOfYear(iso),
    ]);
  }
  /** @type {Quantity[]} */
  const quantities = [
    ["observed_volume_m3", t("Volume"), "m³", 1, tank.capacity_m3 / 200],
    [tank.shows, levelName(tank.shows), "mm", 0, 20],
    ["rate_m3_h", t("Rate"), "m³/h", 0, tank.capacity_m3 / 20],
    ["temperature_c", t("Temperature"), "C", 1, 2],
    ["pressure_kpa", t("Vapour pressure"), "kPa", 1, 2],
    ["trim_m", t("Trim by the stern"), "m", 2, 0.2],
  ];
  return [
    h(
      "div.charts",
      quantities.map((quantity) => trendChart(quantity, runs, marks, pointed)),
    ),
    h(
      "p.quiet.legend",
      h(
        "span",
        pointed ? h("b", `${moment(pointed.time)} ${zone()}`) : `${moment(trend.from)} – ${moment(trend.to)} ${zone()}`,
      ),
      h("span", h("i.key.solid"), t("good")),
      h("span", h("i.key.dashed"), t("degraded")),
      h("span", h("i.key.gap"), t("no data")),
    ),
  ];
}

/**
 * @param {Quantity} quantity
 * @param {Point[][]} runs
 * @param {Mark[]} marks
 * @param {Point | undefined} pointed
 */
function trendChart([key, title, name, decimals, least], runs, marks, pointed) {
  /** @param {Point} point */
  const recorded = (point) => point.run[key][point.at];
  const segments = runs.flatMap((run) => split(run, (point) => recorded(point) != null));
  /** @param {Point} point */
  const value = (point) => required(recorded(point), key);
  const scale = scaleOf(segments.flat().map(value), least);
  /** @param {Point} point */
  const place = (point) => `${(1000 * point.x).toFixed(1)} ${(1000 * scale.at(value(point))).toFixed(1)}`;
  /** @param {Point[][]} parts */
  const path = (parts) => parts.map((part) => `M${part.map(place).join("L")}h0`).join("");
  const good = segments.flatMap((segment) => split(segment, (point) => point.run.quality[point.at] === "good"));
  /** @param {PointerEvent & { currentTarget: Element }} event */
  const onpointermove = ({ clientX, currentTarget }) => {
    const { left, width } = currentTarget.getBoundingClientRect();
    change({ cursor: (clientX - left) / width });
  };
  /** @param {PointerEvent} event */
  const onpointerleave = ({ pointerType }) => pointerType === "mouse" && change({ cursor: null });
  return h(
    "figure",
    { "data-trend": key },
    h("figcaption", `${title}, ${unit(name)}`, pointed && h("b", amount(recorded(pointed), decimals, name))),
    chart(
      title,
      scale,
      marks,
      { onpointermove, onpointerdown: onpointermove, onpointerleave },
      gaps(segments).map(([from, to]) =>
        h("rect.gap", { x: percent(from), width: percent(to - from), height: "100%" })
      ),
      h(
        "svg",
        { viewBox: "0 0 1000 1000", preserveAspectRatio: "none" },
        h("path.dashed", { d: path(segments) }),
        h("path.solid", { d: path(good) }),
      ),
      pointed && h("line.cursor", { x1: percent(pointed.x), x2: percent(pointed.x), y1: 0, y2: "100%" }),
    ),
  );
}

/**
 * The unbroken parts of `points` that pass the test.
 * @param {Point[]} points
 * @param {(point: Point) => boolean} passes
 */
function split(points, passes) {
  /** @type {Point[][]} */
  const parts = [[]];
  for (const point of points) {
    if (passes(point)) parts[parts.length - 1].push(point);
    else parts.push([]);
  }
  return parts.filter((part) => part.length);
}

/** @param {Point[][]} segments */
function gaps(segments) {
  const found = [];
  let reached = 0;
  for (
    const [from, to] of [
      ...segments.map((part) => [part[0].x, part[part.length - 1].x]).sort((a, b) => a[0] - b[0]),
      [1, 1],
    ]
  ) {
    const isEdge = reached === 0 || from === 1; // where the next record is merely not due yet
    if (from - reached > (isEdge ? 0.02 : 0)) found.push([reached, from]);
    reached = Math.max(reached, to);
  }
  return found;
}
