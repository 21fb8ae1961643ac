// The dialog by which every change is made. It adds the reader's name and, where one is needed, the password.

/** @import { Figure } from "./api.d.ts" */
/** @import { Child, Described, Props } from "./dom.js" */

import { ask, choose, refetch } from "./connection.js";
import { h, render } from "./dom.js";
import { button } from "./parts.js";
import { required, store, vessel } from "./store.js";
import { readNumber, t } from "./words.js";

/** @typedef {Partial<Record<string, string | number | boolean | string[]>>} Values A blank field is left out. */
/** @typedef {[path: string, body: object]} ChangeRequest */
/** @typedef {{ faults?: string[], isQuestioned?: boolean, isSending?: boolean }} FormState */

/**
 * @typedef {object} FormOptions
 * @property {string} title
 * @property {Child} [note]
 * @property {Child} [fields]
 * @property {string} action
 * @property {(values: Values) => ChangeRequest[]} requests
 */

const dialog = required(document.querySelector("dialog"), "dialog");

/**
 * @param {string} name
 * @param {string} label
 * @param {string | null} [value]
 * @param {Props} [props]
 */
export const textField = (name, label, value, props) =>
  field(label, h("input", { name, value, maxlength: 200, ...props }));

/**
 * A tablet's decimal keypad has no minus sign, so a signed number gets the whole keyboard.
 * @param {string} name
 * @param {string} label
 * @param {Figure} [value]
 * @param {Props & { isSigned?: boolean }} [options]
 */
export function numberField(name, label, value, { isSigned, ...props } = {}) {
  const shown = value == null ? null : String(value).replace(".", t(".", "decimal mark"));
  return textField(name, label, shown, { "data-number": true, inputmode: isSigned ? null : "decimal", ...props });
}

/**
 * @param {string} name
 * @param {string} label
 * @param {(string | number)[][]} options
 * @param {string | number} [chosen]
 * @param {Props} [props]
 */
export function choiceField(name, label, options, chosen, props) {
  const listed = options.map(([value, text]) => h("option", { value, selected: value === chosen }, text));
  return field(label, h("select", { name, ...props }, listed));
}

/**
 * @param {string} name
 * @param {string} label
 */
export const flagField = (name, label) =>
  h("label.tick", h("input", { type: "checkbox", name, "data-flag": true }), label);

/** @param {string | null} [label] */
export const reasonField = (label, required = false) =>
  h("div.wide", textField("reason", label ?? t("Reason"), null, { required, maxlength: 1000 }));

/**
 * Those that are not as the form showed them, so that it cannot put back what another screen has corrected.
 * @param {Values} values
 * @param {object} shown
 * @returns {Values}
 */
export const changedOf = (values, shown) =>
  Object.fromEntries(Object.entries(values).filter(([name, value]) => value !== Reflect.get(shown, name)));

/**
 * The ticked boxes of one name.
 * @param {Values[string]} value
 */
export const listOf = (value) => (Array.isArray(value) ? value : []);

/**
 * @param {string} label
 * @param {Described} control
 */
const field = (label, control) => h("label", h("span", label), control);

/** @param {FormOptions} options */
export function openForm({ title, note, fields = [], action, requests }) {
  /** @type {FormState} */
  let state = {};
  /** @param {FormState} next */
  const show = (next) => {
    state = next;
    render(
      dialog,
      h(
        "form",
        { onsubmit, oninput: () => state.isQuestioned && show({}), autocomplete: "off" },
        h("h2", { id: "form-title" }, title),
        note && h("p.quiet", note),
        h("div.fields", fields),
        h(
          "div.fields.signed",
          textField("who", t("Your name"), store.who, { required: true }),
          vessel().needs_password &&
            textField("password", t("Password"), null, {
              type: "password",
              maxlength: null,
              required: !store.password,
              placeholder: store.password && "••••••",
            }),
        ),
        h(
          "div",
          { role: "alert" },
          (state.faults ?? []).map((fault) =>
            state.isQuestioned ? h("p.question", `△ ${fault}`) : h("p.fault", `✕ ${fault}`)
          ),
        ),
        h(
          "div.tools.last",
          button(t("Cancel"), () => dialog.close()),
          h(
            "button.main",
            { type: "submit", disabled: state.isSending },
            state.isQuestioned ? t("The figures are right: enter them") : action,
          ),
        ),
      ),
    );
  };

  /** @param {SubmitEvent} event */
  async function onsubmit(event) {
    event.preventDefault();
    const {
      values: { who = "", password, ...values },
      faults,
    } = read();
    if (faults.length) return show({ faults });
    const confirmed = state.isQuestioned ? { confirm: true } : {};
    choose("who", String(who));
    store.password = String(password ?? store.password);
    show({ isSending: true });
    const refusal = await send(requests({ ...values, ...confirmed }));
    if (refusal) show({ faults: refusal.faults, isQuestioned: refusal.status === 409 });
    else dialog.close();
  }

  render(dialog, []);
  show({});
  dialog.showModal();
}

/**
 * With one click once the name and password are known, and by the form otherwise.
 * @param {FormOptions} form
 */
export async function sendOrAsk(form) {
  const isSigned = store.who && (store.password || !vessel().needs_password);
  if (!isSigned || (await send(form.requests({})))) openForm(form);
}

/**
 * Gives the first refusal, if any.
 * @param {ChangeRequest[]} requests
 */
async function send(requests) {
  for (const [path, body] of requests) {
    const answer = await ask(path, { ...body, who: store.who, password: store.password || null });
    refetch();
    if (answer.status === 401) store.password = "";
    if (answer.status === 0) answer.faults?.push(t("The change may or may not have been made."));
    if (answer.faults) return answer;
  }
  return null;
}

function read() {
  /** @type {Values} */
  const values = {};
  const faults = [];
  for (const control of dialog.querySelectorAll("[name]")) {
    if (!(control instanceof HTMLInputElement || control instanceof HTMLSelectElement)) continue;
    const text = control.type === "password" ? control.value : control.value.trim();
    control.removeAttribute("aria-invalid");
    try {
      if (control instanceof HTMLInputElement && control.type === "checkbox") {
        const ticked = [...listOf(values[control.name]), ...(control.checked ? [text] : [])];
        values[control.name] = "flag" in control.dataset ? control.checked : ticked;
      } else if (text) values[control.name] = "number" in control.dataset ? readNumber(text) : text;
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      control.setAttribute("aria-invalid", "true");
      faults.push(`${control.previousSibling?.textContent}: ${error.message}`);
    }
  }
  return { values, faults };
}
