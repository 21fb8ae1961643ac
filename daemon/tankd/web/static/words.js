// Words, numbers and times in the reader's language. Every time is UTC.

import { store } from "./store.js";

export const UNKNOWN = "—";

export const t = (english, russian) => (store.language === "ru" ? russian : english);

const UNITS = {
  mm: "мм",
  cm: "см",
  m: "м",
  "m³": "м³",
  "m³/h": "м³/ч",
  t: "т",
  kPa: "кПа",
  MPa: "МПа",
  "kg/m³": "кг/м³",
  s: "с",
  ms: "мс",
  min: "мин",
  h: "ч",
  d: "сут",
  bar: "бар",
  mbar: "мбар",
  mA: "мА",
  MiB: "МиБ",
};

export const unit = (name) => ({ C: "°C", deg: "°" })[name] ?? t(name, UNITS[name] ?? name);

export function number(value, decimals, isSigned = false) {
  if (value == null) return UNKNOWN;
  const [whole, fraction] = Math.abs(value).toFixed(decimals).split(".");
  const isZero = !/[1-9]/.test(whole + (fraction ?? ""));
  const sign = isZero ? "" : value < 0 ? "−" : isSigned ? "+" : "";
  const grouped = whole.length > 4 ? whole.replace(/\B(?=(\d{3})+$)/g, "\u202f") : whole;
  return sign + grouped + (fraction ? t(".", ",") + fraction : "");
}

/** With no more decimals than it needs. */
export const plain = (value, most = 6) =>
  number(value, most)
    .replace(/([.,]\d*?)0+$/, "$1")
    .replace(/[.,]$/, "");

export const amount = (value, decimals, name, isSigned) => `${number(value, decimals, isSigned)}\u00a0${unit(name)}`;

/** Either decimal mark. Throws the cause if the text is no number, or could be read two ways. */
export function readNumber(text) {
  const tidy = text
    .trim()
    .replace(/[−–]/, "-")
    .replace(/(\d)\s(?=\d{3}(?!\d))/g, "$1");
  if (store.language === "en" && /^[+-]?[1-9]\d{0,2},\d{3}$/.test(tidy)) {
    throw new RangeError(`${tidy} could be ${tidy.replace(",", ".")} or ${tidy.replace(",", "")}; write one of those`);
  }
  if (!/^[+-]?(\d{1,12}([.,]\d*)?|[.,]\d+)$/.test(tidy))
    throw new RangeError(t("this is not a number", "это не число"));
  return Number(tidy.replace(",", "."));
}

export const day = (iso) => (iso ? t(iso.slice(0, 10), iso.slice(0, 10).split("-").reverse().join(".")) : UNKNOWN);

export const moment = (iso) => (iso ? `${day(iso)} ${iso.slice(11, 19)}` : UNKNOWN);

/** The day is left out if it is today. */
export const clock = (iso) => (iso && iso.slice(0, 10) === store.time?.slice(0, 10) ? iso.slice(11, 19) : moment(iso));

export function duration(seconds) {
  const part = (value, name) => `${Math.floor(value)}\u00a0${unit(name)}`;
  if (seconds == null) return UNKNOWN;
  if (seconds < 100) return part(seconds, "s");
  if (seconds < 6000) return part(seconds / 60, "min");
  if (seconds < 172800) return `${part(seconds / 3600, "h")} ${String(Math.floor(seconds / 60) % 60).padStart(2, "0")}`;
  return part(seconds / 86400, "d");
}

export const operationName = (operation) =>
  operation === "discharge" ? t("Discharge", "Выгрузка") : t("Loading", "Погрузка");

export const gaugeName = (at) =>
  at === "opening" ? t("Opening gauge", "Начальный замер") : t("Closing gauge", "Конечный замер");

export const levelName = (key) => (key === "ullage_mm" ? t("Ullage", "Пустота") : t("Sounding", "Уровень"));

export const formName = (form) =>
  form === "printed"
    ? t("formula 4 as printed", "формула (4) как в стандарте")
    : t("physical form", "физическая форма");

export const baseName = () => `${t("at", "при")} ${plain(store.vessel.base_temperature_c, 2)}\u00a0°C`;
