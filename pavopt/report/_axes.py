"""What every plot shares. Matplotlib is loaded only when one is drawn."""

import contextlib
import functools
import io
import re
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pavopt._core.errors import InputError
from pavopt._core.files import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which readers with any colour vision tell apart; dashes do the same in print.
BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#555555"
COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, RED, GREY)
DASHES = ("-", "--", "-.", ":")
MARKERS = "osD^vPX"
Draw = Callable[["Axes"], object]


def literal(text: object, most: int = 48) -> str:
    """Users' text as a label: never mathematics, never hidden from a legend, and not endless."""
    plain = " ".join(printable(text).split())
    plain = plain if len(plain) <= most else plain[: most - 1] + "…"
    return " " * plain.startswith("_") + plain.replace("$", r"\$")


def prepared(ax: "Axes | None", x: str = "", y: str = "", *, grid: Any = "y") -> "Axes":
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.set(xlabel=literal(x, 70), ylabel=literal(y), axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    if grid:
        ax.grid(axis=grid, color="#e4e4e4")
    return ax


def with_commas(axis: Any) -> None:
    axis.set_major_formatter(lambda value, _: f"{value:,.{10 if abs(value) < 1e9 else 15}g}")


def legend(ax: "Axes", **options: Any) -> None:
    """Beside the plot, where it hides nothing."""
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, **options)


def _files(draw: Draw, fonts: list[str]) -> tuple[dict[str, bytes], set[str]]:
    """The plot's files, and the characters that neither Matplotlib's font nor `fonts` has."""
    import matplotlib
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import TightLayoutEngine

    files = {}
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "pavopt", "text.usetex": False, "font.size": 9}
    settings |= {"font.family": ["sans-serif", *fonts], "figure.autolayout": False}
    settings["figure.constrained_layout.use"] = False
    with matplotlib.rc_context(settings), warnings.catch_warnings(record=True) as heard:
        warnings.filterwarnings("always", "Glyph .* missing")
        figure = Figure(figsize=(7.2, 3.3), dpi=150)
        FigureCanvasAgg(figure)  # one renderer then measures and draws, and each text is measured once
        draw(figure.subplots())
        TightLayoutEngine(pad=0.6).execute(figure)  # a figure that keeps an engine is drawn twice for each file
        formats: dict[str, Any] = {"png": {"pil_kwargs": {"compress_level": 2}}, "svg": {"metadata": {"Date": None}}}
        for kind, options in formats.items():
            figure.savefig(buffer := io.BytesIO(), format=kind, dpi=150, **options)
            files[kind] = buffer.getvalue()
    return files, {chr(int(code)) for one in heard for code in re.findall(r"^Glyph (\d+)", str(one.message))}


@functools.cache
def _font_with(character: str) -> str | None:
    from matplotlib.font_manager import fontManager, get_font

    for font in fontManager.ttflist:
        with contextlib.suppress(OSError, RuntimeError):  # a font may be gone or broken
            if not font.name.startswith("Last") and get_font(font.fname).get_char_index(ord(character)):
                return font.name  # "Last Resort" has a box for every character
    return None


def render(draw: Draw) -> dict[str, bytes]:
    """A plot as SVG and as PNG. Names in other scripts take any installed font that has them."""
    files, missing = _files(draw, [])
    if fonts := sorted({font for font in map(_font_with, missing) if font}):
        files, missing = _files(draw, fonts)
    if missing:
        warnings.warn(
            f"No installed font has {''.join(sorted(missing))[:20]}, so the PNG plots show boxes there. The page and "
            "the SVG plots take the reader's own fonts. To mend the PNGs, install a font for this script.",
            stacklevel=1,
        )
    return files


def needs(part: Any, what: str) -> Any:
    if not part:
        raise InputError(f"This result has no {what} to plot.")
    return part


def statistic(fit: Any, name: str) -> Any:
    if name not in fit.statistics:
        raise InputError("This model was not fitted here, so it has no data to plot.")
    return fit.statistics[name]


def labelled(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name
