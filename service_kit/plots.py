"""What every figure shares. Needs the ``plot`` extra."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from service_kit.errors import InputError, missing_extra
from service_kit.files import write_bytes

# Okabe and Ito's, which the colour-blind can tell apart.
BLUE, ORANGE, GREEN, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9"
GREY = "#999999"

Axes = Any

_FORMATS = (".png", ".svg", ".pdf")
_STYLE: Any = {
    "text.parse_math": False,  # an id may hold a $
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}


@contextmanager
def styled_figure(width_in: float, height_in: float, style: Any = None) -> Iterator[Any]:
    """An empty figure, to draw on and to render within the block. `style` adds to ours."""
    try:
        from matplotlib import rc_context
        from matplotlib.figure import Figure
    except ImportError:
        raise missing_extra("--plot needs matplotlib", "plot") from None

    # A font may lack a letter.
    with rc_context(_STYLE | (style or {})), warnings.catch_warnings(action="ignore"):
        yield Figure(figsize=(width_in, height_in), layout="constrained")


def render(figure: Any, file_format: str, dpi: int) -> bytes:
    figure.savefig(image := io.BytesIO(), format=file_format, dpi=dpi)
    return image.getvalue()


@contextmanager
def figure_file(path: Path, title: str, width_in: float, height_in: float) -> Iterator[Any]:
    """A figure to draw on, which is then written to `path`."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in {', '.join(_FORMATS)}")
    with styled_figure(width_in, height_in) as figure:
        figure.suptitle(title)
        yield figure
        write_bytes(path, render(figure, path.suffix[1:].lower(), dpi=110))


def fill_steps(axes: Axes, edges: Any, low: Any, high: Any, **style: Any) -> None:
    """A band whose values each hold from one edge to the next."""
    axes.fill_between(edges, [*low, low[-1]], [*high, high[-1]], step="post", lw=0, **style)
