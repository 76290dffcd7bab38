// Where the clusters' names go on the plot, so that none covers another.

const [LONGEST, HEIGHT] = [30, 17];
// From its point, in half widths and in lines. Above comes first, so that it hides no tiny cluster.
const PLACES = [[0, -0.7], [0, 0.8], [1.1, 0], [-1.1, 0], [0, -1.7], [0, 1.8]];

/** Each tag has a `text`, a `label` and a position `at`. Where a name finds no room its label may,
 * and zooming in makes room for more. Gives each one's text, centre and half width. */
export function placeTags(tags, box, widthOf) {
  const placed = [];
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

  function place(text, [across, up]) {
    const half = widthOf(text) / 2 + 4;
    const spots = PLACES.map(([dx, dy]) => ({
      text,
      half,
      x: clamp(across + dx * half, box.left + half, box.right - half),
      y: clamp(up + dy * HEIGHT, box.top + HEIGHT / 2, box.bottom - HEIGHT / 2),
    }));
    const free = spots.find(({ x, y }) => placed.every((other) =>
      Math.abs(other.x - x) >= other.half + half || Math.abs(other.y - y) >= HEIGHT));
    return free && placed.push(free);
  }

  const short = (text) => (text.length > LONGEST ? `${text.slice(0, LONGEST - 1)}…` : text);
  const left = tags.filter(({ text, at }) => !place(short(text), at));
  for (const { label, at } of left) place(short(String(label)), at);
  return placed;
}
