"""The look of every figure, and its way into a file. Neither pyplot nor a display is used."""

import io
import logging
import math
import unicodedata
from collections.abc import Iterable
from functools import cache
from typing import Any

import matplotlib.style
from matplotlib import font_manager
from matplotlib.axis import Axis
from matplotlib.figure import Figure as Canvas
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from cli.reports.cutting import shortened
from cli.reports.model import Figure
from imin_core.wording.figures import printable

# Okabe and Ito's colours, which colour-blind readers tell apart. Shapes and dashes do so in grey.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
INK, GREY = "#1a1a1a", "#707070"
PAGE_WIDTH, PHONE_WIDTH = 6.5, 3.3  # Inches.

_FONT = "DejaVu Sans"  # It comes with matplotlib.
_WIDER_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Droid Sans Fallback", "WenQuanYi Zen Hei"),
    *("Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic"),
)
_STYLE: dict[str, Any] = {
    "font.sans-serif": [_FONT],
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "hatch.linewidth": 0.5,
    "text.parse_math": False,  # A label such as $x$ is no formula.
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "svg.fonttype": "none",
    "svg.hashsalt": "imin",
    "savefig.dpi": 200,
}
# Without a date in it, the same figure makes the same file.
_SAVING: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
    "png": {"pil_kwargs": {"compress_level": 2}},  # The default takes longer than the drawing.
}


def rendered(figure: Figure, formats: Iterable[str], room: float = PAGE_WIDTH) -> dict[str, bytes]:
    """The figure as a file of each format. The user's matplotlibrc has no say."""
    fonts = {"font.family": ["sans-serif", *_fonts()[1:]]}
    files = {}
    with matplotlib.style.context(["default", _STYLE | fonts]):
        layout = ConstrainedLayoutEngine()
        figure.draw(canvas := Canvas((room, 1), layout=layout))
        # Laid out once, it is the same in every format. With any engine left, each is drawn twice.
        layout.execute(canvas)
        canvas.set_layout_engine(None)
        for name in formats:
            file = io.BytesIO()
            canvas.savefig(file, format=name, **_SAVING[name])
            files[name] = file.getvalue()
    return files


def is_narrow(canvas: Canvas) -> bool:
    """Whether the figure is for a phone, where panels go below one another."""
    return canvas.get_figwidth() <= PHONE_WIDTH


def set_size(canvas: Canvas, width: float, height: float) -> None:
    canvas.set_size_inches(min(width, canvas.get_figwidth()), height)


def legible(text: str, most: int = 30) -> str:
    """A user's text, about `most` letters wide. What no font here has becomes [U+706F]."""
    text = "".join(c if _has_glyph(c) else f"[U+{ord(c):04X}]" for c in printable(text))
    length = min(len(text), most)
    while length > 3 and sum(map(_width, shortened(text, length))) > most:
        length -= 1
    return shortened(text, length)


def plain_numbers(axis: Axis, *, whole: bool = False) -> None:
    """Tick a linear axis with numbers such as 12,000, with no offset or power of ten."""
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=2))
    axis.set_major_formatter(FuncFormatter(_number))


def log_numbers(axis: Axis) -> None:
    """Tick a logarithmic axis whose limits are set, without the formulas of matplotlib's own."""
    low, high = axis.get_view_interval()
    few_decades = math.log10(high / low) < 2.2
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if few_decades else (1,), numticks=8))
    axis.set_major_formatter(FuncFormatter(_number))
    axis.set_minor_formatter(NullFormatter())


def _number(value: float, _position: int) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M")):
        if value >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:,.10f}".rstrip("0").rstrip(".").replace("-", "−")


def _width(character: str) -> float:
    if unicodedata.east_asian_width(character) in "WF" or character in "MWmw@%":
        return 1.7
    return 1.2 if character.isupper() else 1


@cache
def _fonts() -> list[str]:
    # It remarks on each fallback font whose weight is not the very one asked for.
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return [_FONT, *(name for name in _WIDER_FONTS if name in installed)]


@cache
def _has_glyph(character: str) -> bool:
    paths = (font_manager.findfont(font_manager.FontProperties(family=[name])) for name in _fonts())
    return any(font_manager.get_font(path).get_char_index(ord(character)) for path in paths)
