"""Figures, drawn in one style and kept as PNG."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from matplotlib import rc_context
from matplotlib.figure import Figure

from service_kit.errors import InputError

_STYLE: Any = {
    "text.parse_math": False,  # users' ids stay text
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
}


@dataclass(frozen=True)
class Picture:
    title: str
    note: str
    png: bytes

    @classmethod
    def draw(cls, title: str, note: str, paint: Callable[[Figure], None], height_in: float) -> Self:
        """`paint` fills an empty figure as wide as the page."""
        with rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure, png = Figure((10, height_in), layout="constrained"), io.BytesIO()
            paint(figure)
            figure.savefig(png, format="png", dpi=140)
        return cls(title, note, png.getvalue())

    @property
    def data_url(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"

    def write(self, path: Path) -> None:
        try:
            path.write_bytes(self.png)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
