// What the pointer and the keyboard do on the scatter plot.

const REACH = { mouse: 16, touch: 28 }; // pixels within which a point counts as pointed at
const ARROWS = { ArrowRight: [1, 0], ArrowLeft: [-1, 0], ArrowDown: [0, 1], ArrowUp: [0, -1] };
const ZOOM_KEYS = { "+": 2, "=": 2, "-": 0.5, 0: 0 };
// An arrow passes over points closer than this, or crossing a dense cluster would take all day.
const STRIDE = 8;

/** `plot` has `pointed()`, `point(index or -1)`, `pick()`, `mayStep(index)`,
 * `zoom(factor, anchor)` and `redraw()`. */
export function listen(canvas, viewport, plot) {
  const on = (type, handler) =>
    canvas.addEventListener(type, (event) => viewport.box && handler(event), { passive: false });
  const pixel = (event) => [event.offsetX, event.offsetY];
  let [dragged, pressed] = [null, null];

  function pointNear(event) {
    const most = (REACH[event.pointerType] ?? REACH.mouse) ** 2;
    plot.point(viewport.best(pixel(event), (dx, dy, point) => {
      const square = dx * dx + dy * dy;
      return square <= most && viewport.isInside(point) ? square : Infinity;
    }));
  }

  function step([across, down]) {
    const isFirst = plot.pointed() < 0;
    const from = isFirst ? viewport.middle : viewport.positionOf(plot.pointed());
    const next = (stride) => viewport.best(from, (dx, dy, point) => {
      const [ahead, aside] = [dx * across + dy * down, Math.abs(dx * down + dy * across)];
      if (!plot.mayStep(point)) return Infinity;
      if (isFirst) return dx * dx + dy * dy;
      return ahead > stride ? ahead + 2 * aside : Infinity;
    });
    const found = [STRIDE, 0].map(next).find((point) => point >= 0);
    if (found === undefined) return;
    plot.point(found);
    if (!viewport.isInside(found)) {
      viewport.centerOn(found);
      plot.redraw();
    }
  }

  on("pointerdown", (event) => {
    pointNear(event);
    pressed = pixel(event);
    if (viewport.zoom === 1 || event.button) return;
    dragged = pixel(event);
    canvas.setPointerCapture(event.pointerId);
  });
  on("pointermove", (event) => {
    if (!dragged) return pointNear(event);
    viewport.pan(pixel(event).map((now, axis) => now - dragged[axis]));
    dragged = pixel(event);
    plot.point(-1);
    plot.redraw();
  });
  on("click", (event) => {
    const isStill = pressed && pixel(event).every((now, axis) => Math.abs(now - pressed[axis]) < 4);
    if (isStill && event.detail < 2) plot.pick();
  });
  on("lostpointercapture", () => (dragged = null));
  on("pointerleave", (event) => event.pointerType === "mouse" && plot.point(-1));
  on("blur", () => plot.point(-1));
  on("dblclick", (event) => plot.zoom(2, pixel(event)));
  on("wheel", (event) => {
    // A plain wheel scrolls the page. A pinch on a touchpad arrives with Ctrl.
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    plot.zoom(Math.exp(-Math.max(-40, Math.min(event.deltaY, 40)) / 100), pixel(event));
  });
  on("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in ARROWS) step(ARROWS[event.key]);
    else if (event.key in ZOOM_KEYS) plot.zoom(ZOOM_KEYS[event.key]);
    else if (event.key === "Enter") plot.pick();
    else if (event.key === "Escape") plot.point(-1);
    else return;
    event.preventDefault();
  });
}
