// The frame around every view.

/** @import { Child } from "./dom.js" */

import { alarmBar, soundAlarms, soundButton } from "./alarms.js";
import { choose, redraw, start } from "./connection.js";
import { devicesView } from "./devices.js";
import { h, render } from "./dom.js";
import { openForm } from "./form.js";
import { alarmsView } from "./history.js";
import { loadingsView } from "./loadings.js";
import { overview } from "./overview.js";
import { button } from "./parts.js";
import { required, store } from "./store.js";
import { tankView } from "./tank.js";
import { clock, nextLanguage, t, zone } from "./words.js";

/** @returns {[name: string, title: string, view: (argument: string) => Child][]} */
const views = () => [
  ["", t("Overview"), overview],
  ["tanks", t("Tanks"), tankView],
  ["loadings", t("Loadings"), loadingsView],
  ["alarms", t("Alarms"), alarmsView],
  ["devices", t("Devices"), devicesView],
];

function nameForm() {
  const note = t("Entries and acknowledgements from this screen are logged under this name.");
  openForm({ title: t("Who is on watch"), note, action: t("Done"), requests: () => [] });
}

/** @param {string} shown */
function header(shown) {
  const isNight = store.theme === "night";
  return h(
    "header",
    h("b.vessel", store.vessel?.name ?? "tankd"),
    h(
      "nav",
      views().map(([name, title]) => h("a", { href: `#/${name}`, "aria-current": name === shown && "page" }, title)),
    ),
    h(
      "div.tools",
      store.time && h("time", h("b", clock(store.time)), h("small", ` ${zone()}`)),
      soundButton(),
      store.vessel && button(store.who || t("Name"), nameForm, { id: "who" }),
      button(isNight ? t("Day") : t("Night"), () => choose("theme", isNight ? "day" : "night"), {
        id: "theme",
      }),
      button(nextLanguage().name, () => choose("language", nextLanguage().language), { id: "language" }),
    ),
  );
}

/**
 * A view that fails must not leave its last figures standing as if they were live.
 * @param {(argument: string) => Child} view
 * @param {string} argument
 */
function drawn(view, argument) {
  try {
    return view(decodeURIComponent(argument));
  } catch (error) {
    reportError(error);
    return h(
      "main",
      h("p.fault", `✕ ${t("This view cannot be shown")}: ${error instanceof Error ? error.message : error}`),
    );
  }
}

function draw() {
  const [, asked, argument = ""] = location.hash.split("/");
  const [name, , view] = views().find((it) => it[0] === asked) ?? views()[0];
  const root = document.documentElement;
  [root.lang, root.dataset.theme] = [store.language, store.theme];
  root.classList.toggle("lost", store.isLost);
  const isReady = store.vessel && store.topics.totals;
  render(required(document.getElementById("page"), "#page"), [
    h("div.top", header(name), alarmBar()),
    isReady && drawn(view, argument),
  ]);
}

addEventListener("hashchange", () => {
  scrollTo(0, 0);
  redraw();
});
start(draw, soundAlarms);
