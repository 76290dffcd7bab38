// Building elements. Strings only ever become text nodes, so a user's markup stays text.

const isShown = (child) => child !== null && child !== undefined && child !== false;

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else if (name.startsWith("aria-")) element.setAttribute(name, value);
    else if (isShown(value)) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

/** Replaces the children. Lists are flattened; null, undefined and false are skipped. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(isShown));
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const button = (content, onclick, attributes = {}) =>
  html("button", { type: "button", onclick, ...attributes }, content);

/** `options` are [value, text] pairs. */
export const select = (options, chosen, attributes) =>
  html("select", attributes,
    options.map(([value, text]) => html("option", { value, selected: value === chosen }, text)));

/** A button whose work takes a while. If that fails, the reason goes in `trouble`. */
export const busyButton = (content, work, trouble, attributes) =>
  button(content, async ({ currentTarget }) => {
    if (currentTarget.ariaBusy === "true") return;
    currentTarget.ariaBusy = true;
    try {
      fill(trouble);
      await work();
    } catch (error) {
      showProblemIn(trouble, "That did not work")(error);
      trouble.scrollIntoView({ block: "nearest" });
    }
    currentTarget.ariaBusy = false;
  }, attributes);

export const hint = (...content) => html("p", { class: "hint" }, content);

export const panel = (title, attributes, ...content) =>
  html("section", { ...attributes, class: `panel ${attributes.class ?? ""}` },
    html("h2", {}, title), content);

/** A view's heading. It takes the focus, so that the keyboard carries on from there. */
export function heading(text) {
  document.title = `${text} · PCut`;
  const element = html("h1", { tabindex: -1 }, text);
  queueMicrotask(() => element.focus({ preventScroll: true }));
  return element;
}

/** Tells a screen reader of a change that moves no focus. */
export function announce(text) {
  document.getElementById("announcer").textContent = text;
}

export function problemBox(title, detail, ...actions) {
  return html("div", { class: "problem", role: "alert" },
    html("strong", {}, title),
    html("p", {}, detail),
    actions.some(isShown) && html("div", { class: "actions" }, actions));
}

/** A handler for a rejected promise, which puts the reason in `element`. */
export const showProblemIn = (element, title, retry) => (error) => {
  if (error.name === "AbortError") return;
  fill(element, problemBox(title, error.message, retry && button("Try again", retry)));
};

export function saveFile(blob, name) {
  const href = URL.createObjectURL(blob);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
