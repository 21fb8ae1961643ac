// The daemon makes catalogue.js from its gettext catalogue: the labels by language, and then by their English.

declare const catalogue: Record<string, Record<string, string>>;
export default catalogue;
