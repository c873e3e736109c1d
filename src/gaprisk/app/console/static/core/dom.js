// Building the page. Text only ever enters as text nodes, so markup in a name stays text.

/** An element from "tag.class.class", optional properties, and children. */
export function h(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const node = document.createElement(tag || "div");
  if (classes.length) node.className = classes.join(" ");
  if (children[0]?.constructor === Object) Object.assign(node, children.shift());
  return fill(node, children);
}

/** Replaces a node's children. Lists are flattened, and null and false are left out. */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}

export const link = (href, ...text) => h("a", { href }, text);
export const note = (...text) => h("p.muted", text);
export const card = (title, ...content) => h("section.card", title && h("h2", title), content);
export const badge = (text, tone = text) => h(`span.badge.${tone}`, text);
export const problem = (error) => h(".notice.bad", { role: "alert" }, readable(error.message));

const POINTER = /^\/([\w/]+): /;
const MENTION =
  /\b(schedule run|schedule|simulation|calibration|backtest|comparison|sweep|valuation|explanation) ([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})\b/i;

/** The service's messages name a field by its pointer and a record by its id. People get words and a link. */
export function readable(message) {
  const field = (_, path) => `${path[0].toUpperCase()}${path.slice(1).replaceAll("/", ", ").replaceAll("_", " ")}: `;
  return withLinks(message.replace(POINTER, field));
}

function withLinks(message) {
  const [before, kind, id] = message.split(MENTION, 3);
  if (!id) return [message];
  const noun = kind.toLowerCase().replace("calibration", "fit").replace("schedule run", "scheduled run");
  const text = `${/^[A-Z]/.test(kind) ? "A" : "a"}${noun.startsWith("e") ? "n" : ""} ${noun}`;
  const page = noun === "schedule" ? "schedules" : "jobs";
  const rest = message.slice(before.length + kind.length + id.length + 1);
  return [before, noun === "scheduled run" ? text : link(`#/${page}/${id}`, text), ...withLinks(rest)];
}

export function heading(title, lead, ...tools) {
  return h("header.heading", h("div", h("h1", title), lead && note(lead)), h(".actions", tools));
}

export function empty(title, advice, ...tools) {
  return h("section.card.empty", h("h2", title), note(advice), h(".actions", tools));
}

export function warnings(all) {
  // This one ends in a list of codes. The fit's own page, to which it links, has them in words.
  const text = ({ code, message }) =>
    code === "calibration_has_warnings" ? message.replace(/: [\w, ]+\.$/, ".") : message;
  const messages = [...new Set(all.map(text))];
  if (!messages.length) return null;
  const title = messages.length > 1 ? `${messages.length} warnings` : "Warning";
  return h(
    ".notice.warning",
    h("strong", title),
    h(
      "ul",
      messages.map((text) => h("li", readable(text))),
    ),
  );
}

/** Pairs of name and value. Those without a value are left out. */
export function facts(pairs) {
  const known = pairs.filter(([, value]) => value != null && value !== "");
  return h(
    "dl.facts",
    known.map(([name, value]) => h("div", h("dt", name), h("dd", value))),
  );
}

/** A button that is busy while it works, and says beside itself what went wrong. */
export function action(text, work, style = "") {
  const failure = h("span.error", { role: "alert" });
  const button = h(`button${style}`, { type: "button", onclick }, text);
  async function onclick() {
    if (button.ariaBusy) return;
    button.ariaBusy = "true";
    fill(failure);
    try {
      await work();
    } catch (error) {
      if (error.name !== "AbortError") fill(failure, readable(error.message));
    }
    button.ariaBusy = null;
  }
  return [button, failure];
}

export function address(path, query = {}) {
  const search = String(new URLSearchParams(Object.entries(query).filter(([, value]) => value)));
  return `#/${path}${search && `?${search}`}`;
}

export const go = (path, query) => location.assign(address(path, query));

/** Makes the address describe what is shown, without showing the page anew. */
export const remember = (path, query) => history.replaceState(null, "", address(path, query));

/** A source of signals, each of which ends the one before and ends with the page. */
export function attempts(page) {
  let current;
  return () => {
    current?.abort();
    current = new AbortController();
    return AbortSignal.any([page, current.signal]);
  };
}
