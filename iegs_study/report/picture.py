"""Figures, drawn in one style and kept as PNG."""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from matplotlib.figure import Figure

from service_kit.plots import render, styled_figure

_STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
}


@dataclass(frozen=True)
class Picture:
    title: str
    note: str
    png: bytes

    @classmethod
    def draw(cls, title: str, note: str, paint: Callable[[Figure], None], height_in: float) -> Self:
        """`paint` fills an empty figure as wide as the page."""
        with styled_figure(10, height_in, _STYLE) as figure:
            paint(figure)
            return cls(title, note, render(figure, "png", dpi=140))

    @property
    def data_url(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"
