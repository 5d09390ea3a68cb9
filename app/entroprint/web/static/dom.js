// Building the page. Text is only ever appended as text, never parsed as HTML.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter(Boolean));
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Replace a node's content. A button that had the focus hands it to its successor. */
export function show(node, ...children) {
  const label = node.contains(document.activeElement) && document.activeElement.ariaLabel;
  node.replaceChildren(...children.flat().filter(Boolean));
  if (label) [...node.querySelectorAll("button")].find((b) => b.ariaLabel === label)?.focus();
}

export const card = (...children) => html("div", { class: "card" }, ...children);
export const note = (text) => html("p", { class: "soft small" }, text);
export const empty = (text) => html("p", { class: "empty" }, text);
export const problem = (error) => html("p", { class: "problem" }, error.message);
export const list = (items) => html("ul", { class: "list" }, items);

export const button = (text, onclick, { about, ...attributes } = {}) =>
  html("button", { type: "button", class: "quiet", "aria-label": about ? `${text} ${about}` : text, onclick, ...attributes }, text);

/** A row of a list: a name, a line under it, and whatever stands at the end. */
export const item = (name, detail, ...ends) =>
  html("li", {}, html("div", {}, html("strong", {}, name), detail && html("div", { class: "soft small" }, detail)),
    html("div", { class: "ends" }, ends));

export const facts = (pairs) =>
  html("dl", { class: "facts" }, pairs.filter(Boolean).map(([name, value]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, value))));

export const working = (text, share) =>
  card(html("p", {}, text), html("progress", { value: share, "aria-label": text }));

/** Returns a function that shows what `make` resolves to, or its error, unless a later call came. */
export function latestInto(node) {
  let calls = 0;
  return async (make) => {
    const call = ++calls;
    const showIfLatest = (...children) => call === calls && (show(node, ...children), true);
    try {
      showIfLatest(await make(showIfLatest));
    } catch (error) {
      showIfLatest(problem(error));
    }
  };
}

export function answerOf(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true }));
}

export function confirmDelete(name, consequence) {
  byId("confirm-title").textContent = `Delete “${name}”?`;
  byId("confirm-text").textContent = consequence;
  return answerOf(byId("confirm-dialog"));
}

/** For an action that has no place of its own to report a failure. */
export async function attempt(action) {
  show(byId("trouble"));
  try {
    await action();
  } catch (error) {
    show(byId("trouble"), problem(error));
    byId("trouble").scrollIntoView({ block: "nearest" });
  }
}
