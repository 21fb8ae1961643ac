// Words, numbers and times in the reader's language. Every time is shown as the ship's.

/** @import { At, Figure, Form, LevelKey, Operation } from "./api.d.ts" */

import catalogue from "./catalogue.js"; // made by the daemon from its gettext catalogue
import { store, vessel } from "./store.js";

export const UNKNOWN = "—";

/**
 * @param {string} language
 * @param {string} english
 * @param {string} [context]
 */
const label = (language, english, context) =>
  catalogue[language]?.[context ? `${context}\u0004${english}` : english] ?? english;

/**
 * A label, by its English. `context` tells two uses of the same English apart.
 * @param {string} english
 * @param {string} [context]
 */
export const t = (english, context) => label(store.language, english, context);

/**
 * Puts values in the place of each {name}.
 * @param {string} text
 * @param {Record<string, string | number>} values
 */
export const fill = (text, values) => text.replace(/\{(\w+)\}/g, (_, name) => String(values[name]));

export function nextLanguage() {
  const languages = Object.keys(catalogue);
  const language = languages[(languages.indexOf(store.language) + 1) % languages.length];
  return { language, name: label(language, "Eng", "this language") };
}

/** @param {string} name */
export const unit = (name) => ({ C: "°C", F: "°F", deg: "°" })[name] ?? t(name, "term");

/**
 * @param {Figure | undefined} value
 * @param {number} decimals
 */
export function number(value, decimals, isSigned = false) {
  if (value == null) return UNKNOWN;
  const [whole, fraction] = Math.abs(value).toFixed(decimals).split(".");
  const isZero = !/[1-9]/.test(whole + (fraction ?? ""));
  const sign = isZero ? "" : value < 0 ? "−" : isSigned ? "+" : "";
  const grouped = whole.length > 4 ? whole.replace(/\B(?=(\d{3})+$)/g, "\u202f") : whole;
  return sign + grouped + (fraction ? t(".", "decimal mark") + fraction : "");
}

/**
 * With no more decimals than it needs.
 * @param {Figure} value
 */
export const plain = (value, most = 6) =>
  number(value, most)
    .replace(/([.,]\d*?)0+$/, "$1")
    .replace(/[.,]$/, "");

/**
 * An uncertainty: from ten up, its tenths say nothing.
 * @param {Figure} value
 */
export const plusMinus = (value) => `±${number(value, value != null && value < 9.95 ? 1 : 0)}`;

/**
 * @param {Figure | undefined} value
 * @param {number} decimals
 * @param {string} name
 * @param {boolean} [isSigned]
 */
export const amount = (value, decimals, name, isSigned) => `${number(value, decimals, isSigned)}\u00a0${unit(name)}`;

/**
 * Either decimal mark. Throws the cause if the text is no number, or could be read two ways.
 * @param {string} text
 */
export function readNumber(text) {
  const tidy = text
    .trim()
    .replace(/[−–]/, "-")
    .replace(/(\d)\s(?=\d{3}(?!\d))/g, "$1");
  if (t(".", "decimal mark") === "." && /^[+-]?[1-9]\d{0,2},\d{3}$/.test(tidy)) {
    throw new RangeError(`${tidy} could be ${tidy.replace(",", ".")} or ${tidy.replace(",", "")}; write one of those`);
  }
  if (!/^[+-]?(\d{1,12}([.,]\d*)?|[.,]\d+)$/.test(tidy)) throw new RangeError(t("this is not a number"));
  return Number(tidy.replace(",", "."));
}

/**
 * @param {string} form
 * @param {string} iso
 */
const dated = (form, iso) =>
  form.replace("%Y", iso.slice(0, 4)).replace("%m", iso.slice(5, 7)).replace("%d", iso.slice(8, 10));

/** @param {string | null} iso */
export const day = (iso) => (iso ? dated(t("%Y-%m-%d", "date"), iso) : UNKNOWN);

/** @param {string} iso */
export const dayOfYear = (iso) => dated(t("%m-%d", "date"), iso);

export const offsetMs = () => 3600000 * (store.vessel?.utc_offset_h ?? 0);

/** @param {string} iso */
const local = (iso) => new Date(Date.parse(iso) + offsetMs()).toISOString();

/** What the times are in, such as UTC or UTC+4. */
export function zone() {
  const minutes = Math.abs(offsetMs()) / 60000;
  const rest = minutes % 60 ? `:${String(minutes % 60).padStart(2, "0")}` : "";
  return minutes ? `UTC${offsetMs() > 0 ? "+" : "−"}${Math.floor(minutes / 60)}${rest}` : "UTC";
}

/** @param {string | null | undefined} iso */
export const moment = (iso) => (iso ? `${day(local(iso))} ${local(iso).slice(11, 19)}` : UNKNOWN);

/**
 * The day is left out if it is today.
 * @param {string | null | undefined} iso
 */
export function clock(iso) {
  const isToday = iso && store.time && local(iso).slice(0, 10) === local(store.time).slice(0, 10);
  return isToday ? local(iso).slice(11, 19) : moment(iso);
}

/** @param {Figure} seconds */
export function duration(seconds) {
  /**
   * @param {number} value
   * @param {string} name
   */
  const part = (value, name) => `${Math.floor(value)}\u00a0${unit(name)}`;
  if (seconds == null) return UNKNOWN;
  if (seconds < 100) return part(seconds, "s");
  if (seconds < 6000) return part(seconds / 60, "min");
  if (seconds < 172800) return `${part(seconds / 3600, "h")} ${String(Math.floor(seconds / 60) % 60).padStart(2, "0")}`;
  return part(seconds / 86400, "d");
}

/** @param {Operation} operation */
export const operationName = (operation) => (operation === "discharge" ? t("Discharge") : t("Loading"));

/** @param {At} at */
export const gaugeName = (at) => (at === "opening" ? t("Opening gauge") : t("Closing gauge"));

/** @param {LevelKey} key */
export const levelName = (key) => (key === "ullage_mm" ? t("Ullage") : t("Sounding"));

/** @param {Form} form */
export const otherForm = (form) => (form === "printed" ? "physical" : "printed");

/** @param {Form} form */
export const formName = (form) => (form === "printed" ? t("formula 4 as printed") : t("physical form"));

export const baseName = () => `${t("at")} ${plain(vessel().base_temperature_c, 2)}\u00a0°C`;
