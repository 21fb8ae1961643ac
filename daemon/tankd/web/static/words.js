// Words, numbers and times in the reader's language. Every time is shown as the ship's.

import catalogue from "./catalogue.js"; // made by the daemon from its gettext catalogue
import { store } from "./store.js";

export const UNKNOWN = "—";

const label = (language, english, context) =>
  catalogue[language]?.[context ? `${context}\u0004${english}` : english] ?? english;

/** A label, by its English. `context` tells two uses of the same English apart. */
export const t = (english, context) => label(store.language, english, context);

/** Puts values in the place of each {name}. */
export const fill = (text, values) => text.replace(/\{(\w+)\}/g, (_, name) => values[name]);

export function nextLanguage() {
  const languages = Object.keys(catalogue);
  const language = languages[(languages.indexOf(store.language) + 1) % languages.length];
  return { language, name: label(language, "Eng", "this language") };
}

export const unit = (name) => ({ C: "°C", F: "°F", deg: "°" })[name] ?? t(name, "term");

export function number(value, decimals, isSigned = false) {
  if (value == null) return UNKNOWN;
  const [whole, fraction] = Math.abs(value).toFixed(decimals).split(".");
  const isZero = !/[1-9]/.test(whole + (fraction ?? ""));
  const sign = isZero ? "" : value < 0 ? "−" : isSigned ? "+" : "";
  const grouped = whole.length > 4 ? whole.replace(/\B(?=(\d{3})+$)/g, "\u202f") : whole;
  return sign + grouped + (fraction ? t(".", "decimal mark") + fraction : "");
}

/** With no more decimals than it needs. */
export const plain = (value, most = 6) =>
  number(value, most)
    .replace(/([.,]\d*?)0+$/, "$1")
    .replace(/[.,]$/, "");

/** An uncertainty: from ten up, its tenths say nothing. */
export const doubt = (value) => `±${number(value, value < 9.95 ? 1 : 0)}`;

export const amount = (value, decimals, name, isSigned) => `${number(value, decimals, isSigned)}\u00a0${unit(name)}`;

/** Either decimal mark. Throws the cause if the text is no number, or could be read two ways. */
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

const dated = (form, iso) =>
  form.replace("%Y", iso.slice(0, 4)).replace("%m", iso.slice(5, 7)).replace("%d", iso.slice(8, 10));

export const day = (iso) => (iso ? dated(t("%Y-%m-%d", "date"), iso) : UNKNOWN);

export const dayOfYear = (iso) => dated(t("%m-%d", "date"), iso);

export const offsetMs = () => 3600000 * (store.vessel?.utc_offset_h ?? 0);

const local = (iso) => new Date(Date.parse(iso) + offsetMs()).toISOString();

/** What the times are in, such as UTC or UTC+4. */
export function zone() {
  const minutes = Math.abs(offsetMs()) / 60000;
  const rest = minutes % 60 ? `:${minutes % 60}` : "";
  return minutes ? `UTC${offsetMs() > 0 ? "+" : "−"}${Math.floor(minutes / 60)}${rest}` : "UTC";
}

export const moment = (iso) => (iso ? `${day(local(iso))} ${local(iso).slice(11, 19)}` : UNKNOWN);

/** The day is left out if it is today. */
export function clock(iso) {
  const isToday = iso && store.time && local(iso).slice(0, 10) === local(store.time).slice(0, 10);
  return isToday ? local(iso).slice(11, 19) : moment(iso);
}

export function duration(seconds) {
  const part = (value, name) => `${Math.floor(value)}\u00a0${unit(name)}`;
  if (seconds == null) return UNKNOWN;
  if (seconds < 100) return part(seconds, "s");
  if (seconds < 6000) return part(seconds / 60, "min");
  if (seconds < 172800) return `${part(seconds / 3600, "h")} ${String(Math.floor(seconds / 60) % 60).padStart(2, "0")}`;
  return part(seconds / 86400, "d");
}

export const operationName = (operation) => (operation === "discharge" ? t("Discharge") : t("Loading"));

export const gaugeName = (at) => (at === "opening" ? t("Opening gauge") : t("Closing gauge"));

export const levelName = (key) => (key === "ullage_mm" ? t("Ullage") : t("Sounding"));

export const formName = (form) => (form === "printed" ? t("formula 4 as printed") : t("physical form"));

export const baseName = () => `${t("at")} ${plain(store.vessel.base_temperature_c, 2)}\u00a0°C`;
