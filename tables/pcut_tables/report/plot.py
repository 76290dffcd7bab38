"""Draw a scatter as SVG. The user's text goes in through the XML library, so it stays text."""

import colorsys
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from pcut_tables.base.wording import show_number
from pcut_tables.report.scatter import Axis, Scatter

# Okabe and Ito's eight colours and three of Paul Tol's, as on the web page.
COLORS = ["#0072b2", "#e69f00", "#cc79a7", "#009e73", "#56b4e9", "#d55e00", "#222222", "#c9bb1c"]
COLORS += ["#882255", "#999999", "#332288"]
INK, FAINT = "#30363d", "#e4e7eb"
WIDTH, HEIGHT = 920, 600
LEFT, RIGHT, TOP, BOTTOM = 84, 680, 20, 520
LEGEND_ROWS, LEGEND_WIDTH, MOST_IN_LEGEND = 14, 220, 196
# Beyond this many clusters, colours are too alike to go by, and names stand on the plot.
MOST_UNNAMED = 8
PLOTTED_ROWS = 5000


def draw_svg(scatter: Scatter, names: Sequence[str]) -> bytes:
    width = WIDTH + (min(len(scatter.clusters), MOST_IN_LEGEND) - 1) // LEGEND_ROWS * LEGEND_WIDTH
    svg = Element("svg", xmlns="http://www.w3.org/2000/svg", viewBox=f"0 0 {width} {HEIGHT}")
    _set(svg, width=width, height=HEIGHT, font_family="sans-serif", font_size=13, fill=INK)
    _add(svg, "title", f"{scatter.n_rows:,} rows, coloured by cluster")
    _add(svg, "rect", width=width, height=HEIGHT, fill="white")
    if scatter.layout.kind != "map":
        _draw_axes(svg, *scatter.axes)
    n_outside = _draw_points(svg, scatter)
    _draw_legend(svg, scatter, names)

    notes = []
    if (n_drawn := len(scatter.cluster)) < scatter.n_rows:
        notes.append(f"{n_drawn:,} of {scatter.n_rows:,} rows; small clusters are thinned less.")
    if n_outside:
        notes.append(f"Far rows drawn on the edge: {n_outside:,}.")
    if notes:
        _add(svg, "text", " ".join(notes), x=LEFT, y=HEIGHT - 10, font_size=12)
    return bytes(tostring(svg, "utf-8"))


def _set(element: Element, **attributes: object) -> None:
    for name, value in attributes.items():
        element.set(name.replace("_", "-"), f"{value:.1f}" if type(value) is float else str(value))


def _add(parent: Element, tag: str, text: str | None = None, **attributes: object) -> Element:
    element = SubElement(parent, tag)
    element.text = text
    _set(element, **attributes)
    return element


def _short(text: object, length: int) -> str:
    """XML has no way to write most control characters."""
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text))
    return shown if len(shown) <= length else shown[: length - 1] + "…"


def _ticks(axis: Axis) -> list[tuple[float, str]]:
    """Round values, each with its share of the way along the axis."""
    width = axis.high - axis.low
    if axis.categories:
        named = [((at - axis.low) / width, name) for at, name in enumerate(axis.categories)]
        return [(share, _short(name, 10)) for share, name in named if 0 <= share <= 1]
    power = 10 ** np.floor(np.log10(width / 6))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= width / 6)
    values = (np.ceil(axis.low / step) + np.arange(7)) * step + 0.0
    return [
        ((value - axis.low) / width, show_number(float(f"{value:.12g}")))
        for value in values.tolist()
        if value <= axis.high
    ]


def _draw_axes(svg: Element, across: Axis, up: Axis) -> None:
    for share, text in _ticks(across):
        x = LEFT + share * (RIGHT - LEFT)
        _add(svg, "line", x1=x, x2=x, y1=TOP, y2=BOTTOM, stroke=FAINT)
        _add(svg, "text", text, x=x, y=BOTTOM + 18, text_anchor="middle", font_size=11)
    for share, text in _ticks(up):
        y = BOTTOM - share * (BOTTOM - TOP)
        _add(svg, "line", x1=LEFT, x2=RIGHT, y1=y, y2=y, stroke=FAINT)
        _add(svg, "text", text, x=LEFT - 8, y=y + 4, text_anchor="end", font_size=11)
    _add(svg, "path", d=f"M{LEFT} {TOP}V{BOTTOM}H{RIGHT}", fill="none", stroke=INK)
    names = _add(svg, "g", text_anchor="middle")
    _add(names, "text", _short(across.name, 70), x=(LEFT + RIGHT) // 2, y=BOTTOM + 44)
    turn = f"translate(18 {(TOP + BOTTOM) // 2}) rotate(-90)"
    _add(names, "text", _short(up.name, 60), transform=turn)


def color_of(cluster: int) -> str:
    """When the list runs out, hues go round by the golden angle, and never meet again."""
    if cluster < len(COLORS):
        return COLORS[cluster]
    parts = colorsys.hls_to_rgb(cluster * 0.381966 % 1, (0.35, 0.48, 0.62)[cluster % 3], 0.65)
    return "#" + bytes(round(255 * part) for part in parts).hex()


def _draw_points(svg: Element, scatter: Scatter) -> int:
    """Small clusters go on top. Answers with the number of points outside the frame."""
    low, high = scatter.layout.frame.T
    shares = (scatter.layout.positions - low) / (high - low)
    pixels = [LEFT, BOTTOM] + shares.clip(0, 1) * [RIGHT - LEFT, TOP - BOTTOM]
    radius = float(np.clip(130 / np.sqrt(len(pixels)), 1.8, 4))
    sizes = np.array([cluster["size"] for cluster in scatter.clusters])
    for cluster in np.argsort(-sizes, kind="stable").tolist():
        group = _add(svg, "g", None, fill_opacity="0.75", fill=color_of(scatter.numbers[cluster]))
        for x, y in pixels[scatter.cluster == cluster].tolist():
            _add(group, "circle", cx=x, cy=y, r=radius)
    if len(sizes) > MOST_UNNAMED:
        _draw_names(svg, scatter, pixels)
    return int(((shares < 0) | (shares > 1)).any(axis=1).sum())


def _draw_names(svg: Element, scatter: Scatter, pixels: np.ndarray) -> None:
    names = _add(svg, "g", text_anchor="middle", font_size=10, font_weight="bold")
    _set(names, stroke="white", stroke_width=3, paint_order="stroke")
    for place, cluster in enumerate(scatter.clusters[:MOST_IN_LEGEND]):
        if len(own := pixels[scatter.cluster == place]):
            x, y = own[np.abs(own - np.median(own, axis=0)).sum(axis=1).argmin()].tolist()
            _add(names, "text", _short(cluster["label"], 14), x=x, y=y - 4)


def _draw_legend(svg: Element, scatter: Scatter, names: Sequence[str]) -> None:
    for place, cluster in enumerate(scatter.clusters[:MOST_IN_LEGEND]):
        column, line = divmod(place, LEGEND_ROWS)
        x, y = RIGHT + 24 + column * LEGEND_WIDTH, TOP + 12 + 36 * line
        number = scatter.numbers[place]
        _add(svg, "rect", None, x=x, y=y - 10, width=11, height=11, rx=6, fill=color_of(number))
        rows = "1 row" if cluster["size"] == 1 else f"{cluster['size']:,} rows"
        name = _short(cluster["label"], 14) if scatter.has_classes else f"Cluster {number}"
        _add(svg, "text", f"{name}: {rows}", x=x + 18, y=y + 14, font_size=11)
        _add(svg, "text", _short(names[place], 30), x=x + 18, y=y, font_size=12)
    if (n_more := len(scatter.clusters) - MOST_IN_LEGEND) > 0:
        _add(svg, "text", f"and {n_more:,} more", x=x, y=y + 36)
