"""Saving a Matplotlib figure, with the library imported only here and only on use."""

from __future__ import annotations

import contextlib
import importlib.util
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import MissingExtraError, XorsmcError
from ..readers.source import FilePath
from .files import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


def require_plotting(path: FilePath) -> str:
    """The picture's format. Call this before a long run, so that it does not end in a refusal."""
    if importlib.util.find_spec("matplotlib") is None:
        raise MissingExtraError("plotting", "plot")
    if (kind := Path(path).suffix.lower().lstrip(".") or "png") not in _FORMATS:
        raise XorsmcError(f"{path}: expected a picture name ending in .{', .'.join(_FORMATS)}")
    return kind


@contextlib.contextmanager
def figure(path: FilePath, size: tuple[float, float]) -> Iterator[Axes]:
    """Axes to draw on. Labels are taken as plain text, never as mathematics."""
    kind = require_plotting(path)
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawing = Figure(figsize=size, dpi=110, layout="constrained")
        yield drawing.add_subplot()
        with replacing(path) as stream:
            drawing.savefig(stream, format=kind)
