"""What every ``--plot`` shares. Needs the ``plot`` extra."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from service_kit.errors import InputError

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
def figure_file(path: Path, title: str, width_in: float, height_in: float) -> Iterator[Any]:
    """A figure to draw on, which is then written to `path`."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in {', '.join(_FORMATS)}")
    try:
        from matplotlib import rc_context
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError("--plot needs matplotlib: pip install 'iegs-dispatch[plot]'") from None

    with rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # a font may lack a letter
        figure = Figure(figsize=(width_in, height_in), layout="constrained")
        figure.suptitle(title)
        yield figure
        figure.savefig(image := io.BytesIO(), format=path.suffix[1:].lower(), dpi=110)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(image.getvalue())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def fill_steps(axes: Axes, edges: Any, low: Any, high: Any, **style: Any) -> None:
    """A band whose values each hold from one edge to the next."""
    axes.fill_between(edges, [*low, low[-1]], [*high, high[-1]], step="post", lw=0, **style)
