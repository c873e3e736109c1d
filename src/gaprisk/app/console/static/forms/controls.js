// Form controls that mirror the shape of a request, so that an error's pointer leads to its field.
// Each has a `node`, `get()`, `set(value)` and `find(path)`. A control left at its default gets undefined.

import { facts, fill, h } from "../core/dom.js";
import { words } from "../core/names.js";
import { inputs } from "../core/share.js";

let count = 0;

function field(label, input, { unit, hint, wide } = {}, get, set) {
  input.id = `field-${++count}`;
  const error = h("p.error", { id: `${input.id}-error` });
  const suffix = unit && h("span.unit", { id: `${input.id}-unit` }, unit);
  input.setAttribute("aria-describedby", [suffix?.id, error.id].filter(Boolean).join(" "));
  const node = h(
    wide ? ".field.wide" : ".field",
    h("label", { htmlFor: input.id }, label),
    h(".box", input, suffix),
    hint && h("p.hint", hint),
    error,
  );
  function blame(message) {
    input.ariaInvalid = "true";
    const inDecimals = unit?.startsWith("%") && /\d/.test(message);
    fill(error, message, inDecimals && " (The service counts in decimals: 1 is 100%.)");
    for (let fold = node.closest("details"); fold; fold = fold.parentNode.closest("details")) fold.open = true;
  }
  const control = { node, input, blame, set, find: () => control, get: () => get(blame) };
  return control;
}

const shifted = (x, places) => Number((x * 10 ** places).toPrecision(15));

/** With a unit that starts with %, the user types percent and the request holds decimals. */
export function number(label, unit, { blank, usual, many, ...options } = {}) {
  const places = unit?.startsWith("%") ? 2 : 0;
  const text = (value) =>
    [value]
      .flat()
      .map((x) => (places ? shifted(x, places) : x))
      .join("  ");
  const placeholder = blank ?? (usual == null ? "" : text(usual));
  const input = h("input", { placeholder, autocomplete: "off", spellcheck: false });
  function get(blame) {
    const typed = input.value
      .replaceAll("−", "-")
      .replaceAll("%", places ? "" : "%")
      .trim();
    if (!typed) return placeholder ? undefined : blame("Give a number.");
    const parts = many ? typed.split(/[,;]?\s+|;/) : [typed];
    if (!parts.every((part) => /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(part) && Number.isFinite(Number(part)))) {
      return blame(
        `Give ${many ? "numbers with spaces between" : "a number"}. Use a point for decimals, and no commas.`,
      );
    }
    const values = parts.map((part) => (places ? shifted(Number(part), -places) : Number(part)));
    return many ? values : values[0];
  }
  const set = (value) => (input.value = value == null || String(value) === String(usual) ? "" : text(value));
  return field(label, input, { unit, ...options }, get, set);
}

/** `suggestions` gives the texts to offer as the user types. */
export function text(label, { type = "text", blank = "", needed, suggestions, ...options } = {}) {
  const input = h("input", { type, placeholder: blank, autocomplete: "off" });
  function get(blame) {
    const typed = input.value.trim();
    if (input.validity.badInput) return blame(`Give a whole ${type}.`);
    return typed || (needed ? blame("Fill this in.") : undefined);
  }
  const control = field(label, input, options, get, (value) => (input.value = value ?? ""));
  if (suggestions) {
    const offered = h("datalist", { id: `${input.id}-suggestions` });
    input.setAttribute("list", offered.id);
    input.onfocus = () =>
      fill(
        offered,
        suggestions().map((value) => h("option", { value })),
      );
    control.node.append(offered);
  }
  return control;
}

export const day = (label, options) => text(label, { type: "date", ...options });

/** `choices` are API names, or pairs of value and text. */
export function choice(label, choices, { usual, blank, unlisted = String, ...options } = {}) {
  const pairs = choices.map((each) => (Array.isArray(each) ? each : [each, words(each)]));
  if (blank) pairs.unshift([undefined, blank]);
  const input = h(
    "select",
    pairs.map(([, name]) => h("option", name)),
  );
  function get() {
    const value = pairs[input.selectedIndex]?.[0];
    return value === usual ? undefined : value;
  }
  function set(value) {
    // A value that is not offered must not silently become another.
    if (value != null && !pairs.some(([each]) => each === value)) {
      pairs.push([value, unlisted(value)]);
      input.append(h("option", unlisted(value)));
    }
    input.selectedIndex = Math.max(
      pairs.findIndex(([each]) => each === (value ?? usual)),
      0,
    );
  }
  return field(label, input, options, get, set);
}

export const flag = (label, usual = false, options = {}) =>
  choice(
    label,
    [
      [usual, usual ? "Yes" : "No"],
      [!usual, usual ? "No" : "Yes"],
    ],
    { usual, ...options },
  );

/** At least one of several `choices`, which are pairs of value and text. */
export function ticks(label, choices) {
  const boxes = choices.map(() => h("input", { type: "checkbox" }));
  const row = h(
    ".ticks",
    { role: "group", ariaLabel: label, tabIndex: -1 },
    choices.map(([, name], index) => h("label.flag", boxes[index], name)),
  );
  function get(blame) {
    const values = choices.filter((_, index) => boxes[index].checked).map(([value]) => value);
    return values.length ? values : blame("Tick at least one.");
  }
  function set(values = []) {
    for (const [index, [value]] of choices.entries()) boxes[index].checked = values.includes(value);
  }
  return field(label, row, { wide: true }, get, set);
}

/** An object. `folds` maps a title to more fields, which stay folded away until one of them is in use. */
export function group(fields, folds = {}) {
  const nodes = (controls) => Object.values(controls).map((control) => control.node);
  const folded = Object.entries(folds).map(([title, controls]) => [
    h("details.fold", h("summary", title), h(".fields", nodes(controls))),
    Object.values(controls),
  ]);
  const all = new Map(Object.entries(Object.assign({}, fields, ...Object.values(folds))));
  return {
    node: h(
      ".group",
      nodes(fields),
      folded.map(([node]) => node),
    ),
    get() {
      const entries = [...all]
        .map(([name, control]) => [name, control.get()])
        .filter(([, value]) => value !== undefined);
      return entries.length ? Object.fromEntries(entries) : undefined;
    },
    set(value) {
      for (const [name, control] of all) control.set(value?.[name]);
      for (const [node, controls] of folded) node.open = controls.some((control) => control.get() !== undefined);
    },
    find: ([name, ...rest]) => all.get(name)?.find(rest),
    names: [...all.keys()],
  };
}

/**
 * A group that hands back, and lists, the terms for which it has no field. Without this, editing a request that
 * came through the API would silently price something else. Terms named in `except` are dealt with elsewhere.
 */
export function keeping(control, except = []) {
  const fold = h("details.fold.kept", { hidden: true });
  const isOwn = (name) => [...control.names, ...except, "type"].includes(name);
  let kept = {};
  function keep(terms) {
    kept = terms;
    const listed = inputs(kept, 50).filter(([, text]) => text !== "");
    const reset = h("button.link", { type: "button", onclick }, "Reset them to their defaults");
    fold.hidden = !listed.length;
    fill(fold, h("summary", "Other terms, kept as stored"), facts(listed), reset);
  }
  function onclick() {
    keep({});
    fold.dispatchEvent(new Event("input", { bubbles: true }));
  }
  function set(value) {
    control.set(value);
    keep(Object.fromEntries(Object.entries(value ?? {}).filter(([name, part]) => !isOwn(name) && part != null)));
  }
  function get() {
    const value = { ...kept, ...control.get() };
    return Object.keys(value).length ? value : undefined;
  }
  return { ...control, node: h(".group", control.node, fold), get, set };
}

/** A control that gives nothing while it is hidden. */
export const hidable = (control) => ({ ...control, get: () => (control.node.hidden ? undefined : control.get()) });

/** A control whose value has another shape than the request's. */
export function adapted(control, { get = (value) => value, set = (value) => value, find = (path) => path }) {
  return {
    node: control.node,
    get: () => get(control.get()),
    set: (value) => control.set(set(value)),
    find: (path) => control.find(find(path)),
  };
}

export function section(title, control) {
  return { ...control, node: h("fieldset", h("legend", title), h(".fields", control.node)) };
}

/**
 * One of several shapes. Each kind is [text, a function that makes its control, its first values].
 * The kind's name becomes `type`, except that "none" is nothing and a name that starts with _ is the bare value.
 * A value of a type that is not among the kinds is offered as it is.
 */
export function variant(label, kinds, { kindOf = (value) => value?.type, wide = true, usual, hint } = {}) {
  const picker = choice(
    label,
    Object.entries(kinds).map(([name, [text]]) => [name, text]),
    { wide, hint, unlisted: (name) => `${words(name)}, as stored` },
  );
  const inner = h(".group");
  let kind, control;
  function show(name, value) {
    if (value?.type === name && name && !Object.hasOwn(kinds, name)) {
      kinds = { ...kinds, [name]: [null, () => keeping(group({})), value] };
    }
    kind = Object.hasOwn(kinds, name) ? name : Object.keys(kinds)[0];
    const [, make, first] = kinds[kind];
    control = make?.();
    picker.set(kind);
    fill(inner, control?.node);
    control?.set(value ?? first);
  }
  picker.input.addEventListener("input", () => show(picker.get()));
  show();
  return {
    node: h(".group", picker.node, inner),
    get() {
      if (kind === "none" || kind === usual) return undefined;
      if (kind.startsWith("_")) return control ? control.get() : kinds[kind][2];
      return { type: kind, ...control?.get() };
    },
    set: (value) => show(kindOf(value), value),
    find: (path) => control?.find(path) ?? picker,
  };
}

/** A list of controls, to which the user can add. */
export function list(noun, make, first, { least = 0, most = 8 } = {}) {
  const rows = h(".group");
  const add = h("button.link.add", { type: "button", onclick: () => edit([...items, made(first)]) }, `Add a ${noun}`);
  let items = [];
  function made(value) {
    const control = make();
    control.set(value);
    return control;
  }
  function show(controls) {
    items = controls;
    add.hidden = items.length >= most;
    fill(
      rows,
      items.map((item, index) => {
        const onclick = () => edit(items.filter((other) => other !== item));
        const remove = h(
          "button.link.remove",
          { type: "button", ariaLabel: `Remove ${noun} ${index + 1}`, onclick },
          "Remove",
        );
        return h(".item.fields", item.node, items.length > least && remove);
      }),
    );
  }
  function edit(controls) {
    show(controls);
    (items.at(-1)?.node.querySelector("input, select") ?? add).focus();
  }
  return {
    node: h(".group", rows, add),
    get: () => (items.length ? items.map((item) => item.get()) : undefined),
    set: (values) => show((values ?? []).map(made)),
    find: ([index, ...rest]) => items[index]?.find(rest),
  };
}
