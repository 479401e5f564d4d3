"""A line chart as SVG with its legend. style.css holds the fonts and the layout."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from markupsafe import Markup, escape

Point = tuple[float, float]
BLUE, GREY, ORANGE, GREEN = "#0b5cad", "#57606a", "#c2410c", "#1a7f37"
DASHED, DOTTED = "6 3", "2 3"
DOT = '<circle r="2.6"/>'
RING = '<circle r="7" fill="#fff" stroke="currentColor" stroke-width="3"/>'
SQUARE = '<rect x="-4" y="-4" width="8" height="8"/>'
CAP = '<rect x="-5" y="-1" width="10" height="2"/>'
_LEFT, _RIGHT, _TOP, _BOTTOM = 48, 18, 30, 42
"""The margins in pixels, which leave room for the 13-pixel text of style.css."""


@dataclass(frozen=True)
class Axis:
    """A range of values, with its title and the function that writes a tick."""

    title: str
    low: float
    high: float
    text: Callable[[float], str]
    logarithmic: bool = False

    def share(self, value: float) -> float:
        """Return where `value` lies, from 0 at `low` to 1 at `high`."""
        if self.logarithmic:
            # Zero has no logarithm, so it goes far off the chart.
            return math.log(value / self.low, self.high / self.low) if value > 0 else -100
        return (value - self.low) / (self.high - self.low)

    def ticks(self, most: int) -> list[float]:
        """Return round values in the range, which cut it into about `most` parts or fewer."""
        low, high = self.low, self.high
        if self.logarithmic:
            low, high = math.log10(low), math.log10(high)
            powers = range(math.ceil(low), math.floor(high) + 1, math.ceil((high - low) / most))
            return [10.0**power for power in powers]
        least = (high - low) / most
        unit = 10.0 ** math.floor(math.log10(least))
        step = next(unit * each for each in (1, 2, 5, 10, 20) if unit * each >= least)
        return [step * at for at in range(math.ceil(low / step), math.floor(high / step) + 1)]


@dataclass(frozen=True)
class Style:
    """How a series looks: a line, unless `width` is 0, and a `marker` on each point."""

    colour: str
    width: float = 0
    dashes: str = "none"
    marker: str = ""

    def line(self, pixels: Sequence[Point]) -> str:
        """Return the SVG of a line through `pixels`, without those that coincide."""
        points = " ".join(dict.fromkeys(f"{x:.1f},{y:.1f}" for x, y in pixels))
        return (
            f'<polyline points="{points}" fill="none" stroke="{self.colour}" '
            f'stroke-width="{self.width}" stroke-dasharray="{self.dashes}"/>'
        )


@dataclass
class Chart:
    """A chart of `size` pixels. `name` starts its ids, to keep them apart from other charts'."""

    name: str
    size: Point
    x: Axis
    y: Axis
    _parts: list[str] = field(default_factory=list)
    _legend: list[str] = field(default_factory=list)

    def pixel(self, x: float, y: float) -> Point:
        """Return the position of a point, in pixels from the top left corner."""
        width, height = self.size[0] - _LEFT - _RIGHT, self.size[1] - _TOP - _BOTTOM
        return _LEFT + width * self.x.share(x), _TOP + height * (1 - self.y.share(y))

    def add(self, key: str, points: Sequence[Point], style: Style, label: str = "") -> None:
        """Draw a series over the earlier ones, and list it in the legend if it has a `label`."""
        name, pixels = f"{self.name}-{key}", [self.pixel(*point) for point in points]
        (left, bottom), (right, top) = self._corners()
        part = (
            f'<clipPath id="{name}-clip"><path d="M{left} {top - 2}H{right}V{bottom}H{left}z"/>'
            f'</clipPath><g clip-path="url(#{name}-clip)">{style.line(pixels)}</g>'
        ) * bool(style.width)
        if style.marker:
            part += f'<defs><g id="{name}-marker">{style.marker}</g></defs>' + "".join(
                f'<use href="#{name}-marker" x="{x:.1f}" y="{y:.1f}"/>'
                for x, y in pixels
                if left <= x <= right and top <= y <= bottom
            )
        self._parts.append(f'<g id="{name}" color="{style.colour}">{part}</g>')
        if label:
            sample = style.line([(-13, 0), (13, 0)]) + style.marker
            icon = f'<svg viewBox="-13 -9 26 18" color="{style.colour}">{sample}</svg>'
            self._legend.insert(0, f"<li>{icon}{escape(label)}</li>")

    def rule(self, key: str, x: float, label: str) -> None:
        """Draw a dotted line from the bottom to the top at `x`."""
        self.add(key, [(x, self.y.low), (x, self.y.high)], Style(ORANGE, 2, DOTTED), label)

    def write(self, text: str, x: float, y: float, kind: str = "") -> None:
        """Write `text` at a pixel. It is centred, unless its CSS class `kind` says otherwise."""
        self._parts.append(f'<text x="{x:.1f}" y="{y:.1f}" class="{kind}">{escape(text)}</text>')

    def _corners(self) -> tuple[Point, Point]:
        return self.pixel(self.x.low, self.y.low), self.pixel(self.x.high, self.y.high)

    def finish(self) -> Markup:
        """Add the axes, and return the HTML of the chart above its legend."""
        (left, bottom), (right, top) = self._corners()
        # Long numbers get fewer ticks: a digit is under 10 pixels wide.
        grid, longest = "", max(len(self.x.text(each)) for each in self.x.ticks(6))
        for value in self.x.ticks(min(6, max(2, int((right - left) / (10 * longest + 20))))):
            x, _ = self.pixel(value, self.y.low)
            grid += f"M{x:.1f} {top}V{bottom}"
            self.write(self.x.text(value), x, bottom + 14)
        for value in self.y.ticks(6):
            _, y = self.pixel(self.x.low, value)
            grid += f"M{left} {y:.1f}H{right}"
            self.write(self.y.text(value), left - 8, y, "end")
        self.write(self.x.title, (left + right) / 2, bottom + 32)
        self.write(self.y.title, left, top - 16, "title")
        frame = f"M{left} {top}V{bottom}H{right}"
        return Markup(
            f'<div class="chart"><svg viewBox="0 0 {self.size[0]} {self.size[1]}">'
            f'<path class="grid" d="{grid}"/><path class="frame" d="{frame}"/>'
            f"{''.join(self._parts)}</svg><ul>{''.join(self._legend)}</ul></div>"
        )


def share_axis(title: str, low: float, high: float) -> Axis:
    """Return an axis of shares, written as percentages."""
    return Axis(title, low, high, lambda share: f"{100 * share:.4g}%")
