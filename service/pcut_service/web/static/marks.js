// Each cluster's colour and shape. The shape tells clusters apart where colour cannot.

import { html, svg } from "./dom.js";

const N_COLORS = 11; // --cluster-0 and on, in base.css
// Outlines of about equal area, for a radius of 1.
const SHAPES = [
  "M1 0A1 1 0 1 1-1 0A1 1 0 1 1 1 0Z",
  "M-.9-.9H.9V.9H-.9Z",
  "M0-1.35 1.3 1H-1.3Z",
  "M0-1.3 1.3 0 0 1.3-1.3 0Z",
  "M-.42-1.2H.42V-.42H1.2V.42H.42V1.2H-.42V.42H-1.2V-.42H-.42Z",
];
const MOST_IN_BAR = 40;

/** When the list runs out, hues go round by the golden angle, and never meet again. */
export const colorOf = (number) => number < N_COLORS
  ? `var(--cluster-${number})`
  : `hsl(${((number * 137.508) % 360).toFixed(1)} 65% ${[38, 50, 62][number % 3]}%)`;

/** A cluster's number is its mark, so it keeps that when others are corrected. */
export const markOf = (label, place) => (Number.isInteger(label) && label >= 0 ? label : place);

export const shapeOf = (number) => SHAPES[number % SHAPES.length];

export const mark = (number, color = colorOf(number)) =>
  svg("svg", { class: "mark", viewBox: "-1.4 -1.4 2.8 2.8", "aria-hidden": true },
    svg("path", { d: shapeOf(number), style: { fill: color } }));

/** The clusters' sizes side by side, in which even the smallest keeps a sliver. */
export const sizeBar = (sizes, labels) =>
  html("span", { class: "size-bar", "aria-hidden": true },
    sizes.slice(0, MOST_IN_BAR).map((size, place) =>
      html("span", { style: { flexGrow: size, background: colorOf(markOf(labels?.[place], place)) } })));

/** A share from 0 to 1, as a short bar. */
export const meter = (share, title) =>
  html("span", { class: "meter", role: "img", title, "aria-label": title },
    html("span", { style: { width: `${100 * share}%` } }));
