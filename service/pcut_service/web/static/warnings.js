// What the service has to say about a table: warnings in yellow, and routine notes quietly.

import { busyButton, html } from "./dom.js";

/** `remedyOf(warning)` gives its button's [text, action], if it has one. */
function list(warnings, level, remedyOf) {
  const item = (warning) => {
    const [remedy, trouble] = [remedyOf(warning), html("div")];
    const attributes = { class: level === "note" && "quiet" };
    return html("li", {},
      html("span", {}, warning.summary),
      remedy && busyButton(...remedy, trouble, attributes),
      trouble);
  };
  return html("ul", { class: `${level}s`, "aria-label": `${level}s` },
    warnings.filter((warning) => warning.level === level).map(item));
}

export const warningList = (warnings, remedyOf) => list(warnings, "warning", remedyOf);

export const noteList = (warnings, remedyOf) => list(warnings, "note", remedyOf);
