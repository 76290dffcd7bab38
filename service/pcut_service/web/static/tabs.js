// Panes of which one shows at a time.

import { button, html } from "./dom.js";

const STEPS = { ArrowLeft: -1, ArrowRight: 1 };

/** `panes` maps each title to its element, or to nothing if it does not apply. */
export function tabs(panes, onOpen) {
  const titles = Object.keys(panes).filter((title) => panes[title]);
  const buttons = titles.map((title) => button(title, () => open(title), { role: "tab" }));
  const bodies = titles.map((title) =>
    html("div", { class: "pane", role: "tabpanel", "aria-label": title }, panes[title]));

  function open(wanted, isAsked = true) {
    const place = Math.max(titles.indexOf(wanted), 0);
    buttons.forEach((one, at) =>
      Object.assign(one, { ariaSelected: at === place, tabIndex: at === place ? 0 : -1 }));
    bodies.forEach((one, at) => (one.hidden = at !== place));
    element.dataset.open = titles[place];
    onOpen(titles[place], isAsked);
  }

  function onkeydown({ key, target }) {
    const next = buttons[buttons.indexOf(target) + STEPS[key]];
    if (!next) return;
    open(next.textContent, false);
    next.focus();
  }

  const element = html("section", { class: "panel side" },
    html("div", { role: "tablist", onkeydown }, buttons), bodies);
  return { element, open };
}
