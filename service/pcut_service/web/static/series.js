// A cluster's typical curve, with the band that holds four fifths of its rows.

import { html, svg } from "./dom.js";

const [WIDTH, HEIGHT] = [300, 70];

/** `others` are the same curve of every cluster, so that all are drawn to one scale. */
export function curvePicture(curve, others, color) {
  const least = Math.min(...others.flatMap((one) => one.low));
  const range = Math.max(...others.flatMap((one) => one.high)) - least || 1;
  const points = (values) => values.map((value, at) =>
    `${WIDTH * at / (values.length - 1)},${HEIGHT * (1 - (value - least) / range)}`);
  return svg("svg",
    { class: "series", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", style: { color }, "aria-hidden": true },
    svg("polygon", { points: [...points(curve.high), ...points(curve.low).reverse()].join(" ") }),
    svg("polyline", { points: points(curve.middle).join(" ") }));
}

export const sameCurves = (clusters, at) => clusters.map((one) => one.curves?.[at]).filter(Boolean);

export function curveFigure(curve, others, color) {
  const { name, steps, relative, aligned, low, high } = curve;
  const scale = relative ? "against each row's own level" : `from ${Math.min(...low)} to ${Math.max(...high)}`;
  return html("figure", { class: "curve-figure" },
    curvePicture(curve, others, color),
    html("figcaption", { class: "hint" },
      html("span", {}, steps[0]),
      html("span", {}, `${name || "Typical curve"}, ${scale}`, aligned && ", shifted to match"),
      html("span", {}, steps.at(-1))));
}
