"""Plot a comparison of methods. Avoiding pyplot means no display and no global state."""

import io
from collections.abc import Sequence

from attrs import frozen
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from casmi_ref.common.text import printable, shortened
from casmi_ref.extensions.held_out.methods import MethodResult, title_of
from casmi_ref.selection.settings import BASELINES

# Each kind of method has a marker as well as a colour, so that grey print tells them apart.
_STYLES: dict[str, tuple[str, str]] = {
    **dict.fromkeys(("casmi", "calibrated"), ("#0072B2", "o")),
    **dict.fromkeys(map(str, BASELINES), ("#555555", "s")),
}
_GIVEN_STYLE = ("#D55E00", "D")
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


@frozen
class Panel:
    """What is drawn for one outcome."""

    title: str
    reference: str
    methods: Sequence[MethodResult]
    approximate: Sequence[str]


def draw_panels(panels: Sequence[Panel]) -> Figure:
    """Draw a row for each outcome: kappa, the paired differences, and size and stability."""
    height = len(panels) * (1.05 + 0.25 * len(panels[0].methods))
    figure = Figure(figsize=(7, height), dpi=200, layout="constrained")
    parts = figure.subfigures(len(panels), 1, squeeze=False)[:, 0]
    for panel, part in zip(panels, parts, strict=True):
        part.suptitle(printable(panel.title), fontsize=9, x=0.01, ha="left", parse_math=False)
        layout = {"width_ratios": [3, 3.6, 1.4], "wspace": 0.08}
        _draw(panel, *part.subplots(1, 3, sharey=True, gridspec_kw=layout))
    return figure


def figure_bytes(figure: Figure, kind: str) -> bytes:
    """Save the figure as a PNG, PDF or SVG file whose bytes are the same each time."""
    stream = io.BytesIO()
    # Journals refuse Type 3 fonts, which are matplotlib's default in a PDF.
    with rc_context({"pdf.fonttype": 42, "svg.hashsalt": "casmi"}):
        figure.savefig(stream, format=kind, metadata=_UNDATED[kind])
    return stream.getvalue()


def _draw(panel: Panel, kappas: Axes, differences: Axes, numbers: Axes) -> None:
    for place, each in enumerate(panel.methods):
        colour, marker = _STYLES.get(each.method, _GIVEN_STYLE)
        kappas.plot(each.kappa, place, marker, color=colour, markersize=4.5)
        fill = "white" if each.method == panel.reference else colour
        line = ":" if each.method in panel.approximate else "-"
        ends = each.difference_low, each.difference_high
        differences.hlines(place, *ends, colour, ls=line, lw=1.2)
        differences.plot(each.difference, place, marker, color=colour, markersize=4.5, mfc=fill)
        for x, text in ((0.3, f"{each.size:.1f}"), (0.95, f"{each.stability:.2f}")):
            numbers.text(x, place, text, ha="right", va="center", fontsize=8)
    for x, text in ((0.3, "Size"), (1.05, "Stability")):
        numbers.text(x, -0.7, text, ha="right", va="bottom", fontsize=8)
    numbers.set_axis_off()
    names = [printable(shortened(title_of(each.method))) for each in panel.methods]
    kappas.set_yticks(range(len(names)), names, parse_math=False)
    kappas.set_ylim(len(names) - 0.4, -0.6)
    kappas.set_xlabel("Held-out kappa", fontsize=8)
    differences.set_xlabel(
        f"Difference from {title_of(panel.reference)}\n(95% interval; dotted if approximate)",
        fontsize=8,
    )
    for axes in (kappas, differences):
        axes.axvline(0, color="black", linewidth=0.6, zorder=1)
        axes.grid(axis="y", color="#E8E8E8", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.spines[["top", "right", "left"]].set_visible(False)
        axes.tick_params(labelsize=8)
        axes.tick_params(axis="y", length=0)
        axes.locator_params(axis="x", nbins=5)
        axes.margins(x=0.08)
