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
export const problem = (error) => h(".notice.bad", { role: "alert" }, error.message);

export function heading(title, lead, ...tools) {
  return h("header.heading", h("div", h("h1", title), lead && note(lead)), h(".actions", tools));
}

export function empty(title, advice, ...tools) {
  return h("section.card.empty", h("h2", title), note(advice), h(".actions", tools));
}

export function warnings(caveats) {
  const messages = [...new Set(caveats.map((each) => each.message))];
  if (!messages.length) return null;
  const title = messages.length > 1 ? `${messages.length} warnings` : "Warning";
  return h(
    ".notice.warning",
    h("strong", title),
    h(
      "ul",
      messages.map((text) => h("li", text)),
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

/** The first `words` columns are text and the rest are numbers. A long table grows on demand. */
export function table(header, rows, { words = 1, most = 25 } = {}) {
  const cell = (tag, content, index) => h(index < words ? tag : `${tag}.number`, content ?? "–");
  const body = h("tbody");
  const more = h("button.link.more", { type: "button", onclick: () => grow(500) });
  function grow(count) {
    const next = rows.slice(body.children.length, body.children.length + count);
    body.append(
      ...next.map((row) =>
        h(
          "tr",
          row.map((content, index) => cell("td", content, index)),
        ),
      ),
    );
    more.hidden = body.children.length === rows.length;
    more.textContent = `Show more (${body.children.length} of ${rows.length} rows are shown)`;
  }
  grow(most);
  const head = h(
    "thead",
    h(
      "tr",
      header.map((text, index) => cell("th", text, index)),
    ),
  );
  return [h(".scroll", h("table", head, body)), more];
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
      if (error.name !== "AbortError") fill(failure, error.message);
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
