// The dialog by which every change is made. It adds the reader's name and, where one is needed, the password.

import { h, render } from "./dom.js";
import { button } from "./parts.js";
import { ask, choose, refetch, store } from "./store.js";
import { readNumber, t } from "./words.js";

const dialog = document.getElementById("form");

export const textField = (name, label, value, props) =>
  field(label, h("input", { name, value, maxlength: 200, ...props }));

/** A tablet's decimal keypad has no minus sign, so a signed number gets the whole keyboard. */
export function numberField(name, label, value, { isSigned, ...props } = {}) {
  const shown = value == null ? null : String(value).replace(".", t(".", "decimal mark"));
  return textField(name, label, shown, { "data-number": true, inputmode: isSigned ? null : "decimal", ...props });
}

export function choiceField(name, label, options, chosen, props) {
  const option = ([value, text]) => h("option", { value, selected: value === chosen }, text);
  return field(label, h("select", { name, ...props }, options.map(option)));
}

export const flagField = (name, label) =>
  h("label.tick", h("input", { type: "checkbox", name, "data-flag": true }), label);

export const reasonField = (label, required = false) =>
  h("div.wide", textField("reason", label ?? t("Reason"), null, { required, maxlength: 1000 }));

const field = (label, control) => h("label", h("span", label), control);

/** `requests` turns the filled fields into a list of [path, body]. */
export function openForm({ title, note, fields = [], action, requests }) {
  let state = {};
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
          store.vessel.needs_password &&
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
            state.isQuestioned ? h("p.question", `△ ${fault}`) : h("p.fault", `✕ ${fault}`),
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

  async function onsubmit(event) {
    event.preventDefault();
    const {
      values: { who = "", password, ...values },
      faults,
    } = read(event.target);
    if (faults.length) return show({ faults });
    const confirmed = state.isQuestioned ? { confirm: true } : {};
    choose("who", who);
    store.password = password ?? store.password;
    show({ isSending: true });
    const refusal = await send(requests({ ...values, ...confirmed }));
    if (refusal) show({ faults: refusal.faults, isQuestioned: refusal.status === 409 });
    else dialog.close();
  }

  render(dialog, []);
  show({});
  dialog.showModal();
}

/** With one click once the name and password are known, and by the form otherwise. */
export async function sendOrAsk(form) {
  const isSigned = store.who && (store.password || !store.vessel.needs_password);
  if (!isSigned || (await send(form.requests({})))) openForm(form);
}

/** Gives the first refusal, if any. */
async function send(requests) {
  for (const [path, body] of requests) {
    const answer = await ask(path, { ...body, who: store.who, password: store.password || null });
    refetch();
    if (answer.status === 401) store.password = "";
    if (answer.status === 0) answer.faults.push(t("The change may or may not have been made."));
    if (answer.faults) return answer;
  }
  return null;
}

function read(form) {
  const [values, faults] = [{}, []];
  for (const control of form.querySelectorAll("[name]")) {
    const text = control.type === "password" ? control.value : control.value.trim();
    control.removeAttribute("aria-invalid");
    try {
      if ("flag" in control.dataset) values[control.name] = control.checked;
      else if (control.type === "checkbox")
        values[control.name] = [...(values[control.name] ?? []), ...(control.checked ? [text] : [])];
      else if (text) values[control.name] = "number" in control.dataset ? readNumber(text) : text;
    } catch (error) {
      control.setAttribute("aria-invalid", "true");
      faults.push(`${control.previousSibling.textContent}: ${error.message}`);
    }
  }
  return { values, faults };
}
