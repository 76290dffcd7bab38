// Where points fall on the canvas, at the present size, zoom and pan. It draws nothing.

const MARGIN = { left: 46, right: 6, top: 6, bottom: 24 };
// Both axes get one scale, which keeps shapes true, unless that would waste this much room.
const MOST_WASTE = 3.5;
const MAP_MARGIN = { left: 6, right: 6, top: 6, bottom: 6 };
const MAP_STRETCH = 1.4; // A map's shapes mean little, so it may fill more of the room.
const MOST_ZOOM = 200;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export class Viewport {
  zoom = 1;
  center = [0.5, 0.5]; // as shares of the axes' ranges

  setPoints(points) {
    if (`${points.axes.map(Object.values)}` !== `${this.points?.axes.map(Object.values)}`) {
      [this.zoom, this.center] = [1, [0.5, 0.5]];
    }
    this.points = points;
    // Wild values are pinned to the edge.
    this.shares = [points.x, points.y].map((values, axis) => {
      const { low, high } = points.axes[axis];
      return Float64Array.from(values, (value) => clamp((value - low) / (high - low), 0, 1));
    });
    this.nPinned = points.x.filter((_, at) => this.shares.some((all) => all[at] % 1 === 0)).length;
    this.pixels = this.shares.map((all) => new Float32Array(all.length));
  }

  /** Places every point, for a canvas of this size in CSS pixels. */
  place(width, height) {
    const { kind, axes } = this.points;
    const left = axes[1].categories ? 2 * MARGIN.left : MARGIN.left;
    const margin = kind === "map" ? MAP_MARGIN : { ...MARGIN, left };
    const box = { ...margin, right: width - margin.right, bottom: height - margin.bottom };
    const room = [box.right - box.left - 12, box.bottom - box.top - 12];
    const ranges = axes.map(({ low, high }) => high - low);
    const scales = room.map((length, axis) => length / ranges[axis]);
    const least = Math.min(...scales);
    const isAlike = kind !== "strip" && !axes.some((axis) => axis.ticks);
    const isTrue = isAlike && Math.max(...scales) < MOST_WASTE * least;
    const scale = least * (kind === "map" ? MAP_STRETCH : 1);
    const [across, up] = room.map((length, axis) =>
      isTrue ? Math.min(ranges[axis] * scale, length) : length);
    this.box = box;
    this.middle = [(box.left + box.right) / 2, (box.top + box.bottom) / 2];
    this.spans = [across * this.zoom, -up * this.zoom];
    this.shares.forEach((all, axis) => {
      const [pixels, span] = [this.pixels[axis], this.spans[axis]];
      const origin = this.middle[axis] - this.center[axis] * span;
      for (let at = 0; at < all.length; at++) pixels[at] = origin + all[at] * span;
    });
  }

  valueAt(axis, pixel) {
    const { low, high } = this.points.axes[axis];
    const share = this.center[axis] + (pixel - this.middle[axis]) / this.spans[axis];
    return low + share * (high - low);
  }

  pixelOf(axis, value) {
    const { low, high } = this.points.axes[axis];
    const share = (value - low) / (high - low);
    return this.middle[axis] + (share - this.center[axis]) * this.spans[axis];
  }

  positionOf = (point) => this.pixels.map((all) => all[point]);

  isInside(point) {
    const [x, y] = [this.pixels[0][point], this.pixels[1][point]];
    return x >= this.box.left && x <= this.box.right && y >= this.box.top && y <= this.box.bottom;
  }

  centerOn(point) {
    this.center = this.shares.map((all) => all[point]);
  }

  pan(shift) {
    this.center = this.center.map((share, axis) =>
      clamp(share - shift[axis] / this.spans[axis], 0, 1));
  }

  /** Zooms, keeping what lies at the pixel `anchor` in its place. */
  zoomBy(factor, anchor = this.middle) {
    const zoom = clamp(this.zoom * factor, 1, MOST_ZOOM);
    this.pan(anchor.map((pixel, axis) => (this.middle[axis] - pixel) * (1 - this.zoom / zoom)));
    this.spans = this.spans.map((span) => (span * zoom) / this.zoom);
    this.zoom = zoom;
    if (zoom === 1) this.center = [0.5, 0.5];
  }

  /** The point of least `cost(dx, dy, point)` from a pixel, or -1 if none has a finite one. */
  best([x, y], cost) {
    const [xs, ys] = this.pixels;
    let [found, least] = [-1, Infinity];
    for (let point = 0; point < xs.length; point++) {
      const value = cost(xs[point] - x, ys[point] - y, point);
      if (value < least) [found, least] = [point, value];
    }
    return found;
  }
}
