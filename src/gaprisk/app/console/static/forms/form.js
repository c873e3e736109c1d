// A form: its controls, its buttons, and each error beside the field that caused it.

import { fill, h, problem } from "../core/dom.js";

/**
 * `buttons` maps a button's text to what it does with the form's value; Enter presses the first.
 * `locate` turns a pointer into the request into one into the form, where the two differ.
 */
export function form(control, buttons, { first, locate = (pointer) => pointer, before } = {}) {
  const failure = h(".failure");
  const tools = Object.keys(buttons).map((text, index) => h(index ? "button" : "button.primary", text));
  const node = h(
    "form.card",
    { noValidate: true, onsubmit },
    h(".fields", before, control.node),
    h(".submit", failure, h(".actions", tools)),
  );
  const faulty = () => node.querySelector("[aria-invalid]");

  function clear() {
    for (const input of node.querySelectorAll("[aria-invalid]")) input.ariaInvalid = null;
    for (const message of node.querySelectorAll(".field .error, .failure")) fill(message);
  }

  /** Null if a field cannot be read. */
  function read() {
    clear();
    const value = control.get() ?? {};
    return faulty() ? null : value;
  }

  function blame(error) {
    if (error.name === "AbortError") return;
    const homeless = (error.errors ?? []).filter(({ pointer, detail }) => {
      const field = control.find(locate(pointer).split("/").slice(1));
      field?.blame(detail);
      return !field;
    });
    if (homeless.length || !error.errors?.length) fill(failure, problem(error));
  }

  async function submit(text = tools[0].textContent) {
    const button = tools.find((each) => each.textContent === text);
    if (button.ariaBusy) return;
    const value = read();
    if (value) {
      button.ariaBusy = "true";
      await buttons[text](value).catch(blame);
      button.ariaBusy = null;
    }
    faulty()?.focus();
  }

  function onsubmit(event) {
    event.preventDefault();
    submit(event.submitter?.textContent);
  }

  function set(value) {
    control.set(value);
    clear();
  }

  set(first);
  return { node, read, set, blame, submit };
}
