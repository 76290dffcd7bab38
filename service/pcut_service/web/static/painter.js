// Paints the scatter plot's grid, points and names on a canvas.

import { digits, ticks } from "./format.js";
import { shapeOf } from "./marks.js";
import { placeTags } from "./tags.js";

const [FADED, PLAIN, BOLD] = [0.12, 0.7, 0.92];
const RARE_SHARE = 0.08;

function tickText(value, step) {
  const size = Math.abs(value);
  if (size < 1e4) return digits(value, 12).replace(",", ""); // It may be a year.
  if (size >= 1e15 || size > 100 * step) return digits(value, 12);
  return value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 4 });
}

function paintGrid(context, viewport, style) {
  const { left, right, top, bottom } = viewport.box;
  const line = (...rectangle) => {
    context.fillStyle = style.getPropertyValue("--grid");
    context.fillRect(...rectangle);
    context.fillStyle = style.getPropertyValue("--muted");
  };
  const marks = (axis, from, to, spacing) => {
    const given = viewport.points.axes[axis].ticks
      ?.map(([value, text]) => [Math.round(viewport.pixelOf(axis, value)), text.slice(0, 16)]);
    if (given) return given.filter(([pixel]) => (pixel - from) * (pixel - to) <= 0);
    const wanted = Math.max(2, Math.abs(to - from) / spacing);
    const values = ticks(viewport.valueAt(axis, from), viewport.valueAt(axis, to), wanted);
    const step = values[1] - values[0] || Math.abs(values[0]);
    return values.map((value) =>
      [Math.round(viewport.pixelOf(axis, value)), tickText(value, step)]);
  };
  context.font = `11px ${style.fontFamily}`;
  context.textBaseline = "middle";
  context.textAlign = "center";
  const acrossMarks = marks(0, left, right - 12, 80);
  for (const [x, text] of acrossMarks) {
    line(x, top, 1, bottom - top);
    context.fillText(text, x, bottom + 13, (right - left) / acrossMarks.length);
  }
  context.textAlign = "right";
  for (const [y, text] of viewport.points.kind === "strip" ? [] : marks(1, bottom, top, 55)) {
    line(left, y, right - left, 1);
    context.fillText(text, left - 6, y, left - 6);
  }
}

const stamps = new Map();

/** One mark's coverage of the device pixels around it, as [dx, dy, alpha] for each. */
function stampOf(mark, radius) {
  const key = `${shapeOf(mark)} ${radius.toFixed(1)}`;
  if (!stamps.has(key)) stamps.set(key, coverage(mark, radius));
  return stamps.get(key);
}

function coverage(mark, radius) {
  const reach = Math.ceil(1.4 * radius);
  const side = 2 * reach + 1;
  const context = new OffscreenCanvas(side, side).getContext("2d", { willReadFrequently: true });
  context.setTransform(radius, 0, 0, radius, side / 2, side / 2);
  context.fill(new Path2D(shapeOf(mark)));
  const { data } = context.getImageData(0, 0, side, side);
  return Array.from({ length: side * side }, (_, at) =>
    [(at % side) - reach, Math.floor(at / side) - reach, data[4 * at + 3] / 255])
    .filter(([, , alpha]) => alpha > 0.03);
}

/** Blends the marks into the pixels by hand, which is many times quicker than a call for each. */
function stampAll(image, viewport, ratio, members, stamp, [red, green, blue], opacity) {
  const { data, width } = image;
  const [xs, ys] = viewport.pixels;
  const offsets = Int32Array.from(stamp, ([dx, dy]) => 4 * (dy * width + dx));
  const alphas = Float32Array.from(stamp, ([, , alpha]) => alpha * opacity);
  for (const point of members) {
    if (!viewport.isInside(point)) continue;
    const center = 4 * (Math.round(ys[point] * ratio) * width + Math.round(xs[point] * ratio));
    for (let part = 0; part < offsets.length; part++) {
      const at = center + offsets[part];
      const alpha = alphas[part];
      data[at] += (red - data[at]) * alpha;
      data[at + 1] += (green - data[at + 1]) * alpha;
      data[at + 2] += (blue - data[at + 2]) * alpha;
    }
  }
}

function paintTags(context, viewport, style, tags) {
  context.font = `600 ${tags.length > 10 ? 11 : 13}px ${style.fontFamily}`;
  Object.assign(context, { textAlign: "center", textBaseline: "middle", lineJoin: "round" });
  context.lineWidth = 3.5;
  context.strokeStyle = style.getPropertyValue("--surface");
  context.fillStyle = style.getPropertyValue("--ink");
  const inView = tags.filter(({ point }) => viewport.isInside(point))
    .map((tag) => ({ ...tag, at: viewport.positionOf(tag.point) }));
  const widthOf = (text) => context.measureText(text).width;
  for (const { text, x, y } of placeTags(inView, viewport.box, widthOf)) {
    context.strokeText(text, x, y);
    context.fillText(text, x, y);
  }
}

/** `layers` holds the points of each colour, and `places` each point's cluster, of which `singled`
 * is one to stand out, or null. Any rows that were `found` stand out instead. */
export function paint(canvas, viewport, { layers, places, tags }, singled, found) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  if (!width || !height) return;
  const ratio = Math.min(devicePixelRatio, 2);
  [canvas.width, canvas.height] = [width * ratio, height * ratio];
  const context = canvas.getContext("2d", { willReadFrequently: true });
  const style = getComputedStyle(canvas);
  const rgb = (color) => {
    context.fillStyle = color.replace(/var\((.*)\)/, (_, name) => style.getPropertyValue(name));
    return context.fillStyle.match(/\w\w/g).map((pair) => parseInt(pair, 16));
  };
  viewport.place(width, height);
  context.scale(ratio, ratio);
  context.fillStyle = style.getPropertyValue("--surface");
  context.fillRect(0, 0, width, height);
  if (viewport.points.kind !== "map") paintGrid(context, viewport, style);

  const image = context.getImageData(0, 0, canvas.width, canvas.height);
  const roomEach = Math.sqrt((width * height * viewport.zoom) / viewport.points.x.length);
  const radius = Math.min(Math.max(0.24 * roomEach, 1.5), 4.2);
  const isLit = (point) =>
    found ? found.has(viewport.points.rows[point]) : singled === null || places[point] === singled;
  const isFaded = singled !== null || Boolean(found);
  if (isFaded) {
    const others = [...places.keys()].filter((point) => !isLit(point));
    const dot = stampOf(0, ratio * radius);
    stampAll(image, viewport, ratio, others, dot, rgb("var(--faint)"), FADED);
  }
  // The small ones lie on top, and one that is dwarfed by the largest gets bolder marks.
  const sizeOf = (layer) => layer.size ?? layer.members.length;
  const ordered = layers.toSorted((one, other) => sizeOf(other) - sizeOf(one));
  for (const layer of ordered) {
    const members = layer.members.filter(isLit);
    if (!members.length) continue;
    const isRare = isFaded || sizeOf(layer) < RARE_SHARE * sizeOf(ordered[0]);
    const stamp = stampOf(layer.mark, ratio * (isRare ? radius + 0.7 : radius));
    stampAll(image, viewport, ratio, members, stamp, rgb(layer.color), isRare ? BOLD : PLAIN);
  }
  context.putImageData(image, 0, 0);
  paintTags(context, viewport, style, tags.filter(({ place }) => place === (singled ?? place)));
}
