"""The studies' figures. They use no pyplot, so they need no screen and leave no state behind."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from casmi_ref.common.text import counted
from casmi_ref.selection.settings import BASELINES
from casmi_ref.study.entropy import EntropyStudy
from casmi_ref.study.irr import IrrStudy
from casmi_ref.study.null import QUANTILES, NullStudy, group_by_shape
from casmi_ref.study.running import CALIBRATED

# Colour-blind readers can tell Okabe and Ito's colours apart. The dashes help in grey print.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#56B4E9", "#D55E00", "#CC79A7")
_DASHES = ("-", "--", (0, (1, 1.2)), "-.", (0, (5, 1.5)), (0, (3, 1, 1, 1, 1, 1)))
_ADDED_COLOURS = ("#777777", "#882255", "#999933", "#332288")
_SIZE_LABEL = "Sample size n"
_STAGES = {
    "casmi": "CASMI",
    "baselines": "The six baselines together",
    "baselines_z": "The six on Hz together",
    CALIBRATED: "CASMI, calibrated",
}
_FEW_POINTS = 12
_TIMES = " \N{MULTIPLICATION SIGN} "

_Style = dict[str, Any]  # These are keywords of matplotlib's `plot`.


def draw_figures(study: EntropyStudy | NullStudy | IrrStudy) -> dict[str, Figure]:
    """Return a study's figures, by the endings of their file names."""
    if isinstance(study, EntropyStudy):
        return {"": _draw_entropy(study)}
    if isinstance(study, NullStudy):
        return {"": _draw_rejections(study), "-qq": _draw_quantiles(study)}
    drawers = {"": _draw_mean_irr, "-irrelevant": _draw_irrelevant, "-timings": _draw_times}
    return {ending: draw(study) for ending, draw in drawers.items()}


def _draw_entropy(study: EntropyStudy) -> Figure:
    """Draw Table 1: how far each estimator stays below the true entropy."""
    figure, (axes,) = _panels("Entropy of the triangle distribution", study.replicates)
    axes.axhline(study.entropy, color="black", linewidth=1, label="True entropy")
    for place, (estimator, label) in enumerate((("z", "Hz"), ("plugin", "Plug-in"))):
        rows = [row for row in study.rows if row.estimator == estimator]
        sizes, style = [row.n for row in rows], _style(place)
        axes.plot(sizes, [row.exact for row in rows], label=f"{label}, exact", **style)
        simulated = [row.simulated for row in rows]
        axes.plot(sizes, simulated, "o", color=style["color"], label=f"{label}, simulated")
    if shown := [(row.n, float(row.printed)) for row in study.rows if row.printed]:
        axes.plot(*zip(*shown, strict=True), "k+", markersize=10, label="Printed in Table 1")
    axes.set(xlabel=_SIZE_LABEL, ylabel="Mean estimate (nats)")
    axes.legend(frameon=False, loc="lower right")
    return figure


def _draw_rejections(study: NullStudy) -> Figure:
    """Draw the share of independent tables that are rejected, against the rows in a cell."""
    figure, (axes,) = _panels("Real size of the screen's test", study.replicates)
    axes.axhline(study.alpha, color="black", linewidth=1, label=f"alpha = {study.alpha:g}")
    for place, (shape, rows) in enumerate(group_by_shape(study, _TIMES).items()):
        points = [row.rows_a_cell for row in rows], [row.rejected for row in rows]
        axes.plot(*points, marker="o", markersize=4, label=shape, **_style(place))
    axes.set(xscale="log", xlabel="Rows a table cell", ylabel="Independent tables rejected")
    axes.set_ylim(0, 1.03)
    _label_log_axis(axes, "{x:g}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False, loc="upper right")
    return figure


def _draw_quantiles(study: NullStudy) -> Figure:
    """Draw Q-Q plots of the p-value.

    The statistic cannot be plotted in this way, since its degrees of freedom vary between samples.
    """
    shapes = group_by_shape(study, _TIMES).items()
    title = "Q-Q plots of the p-value under independence"
    figure, panels = _panels(title, study.replicates, len(shapes), height=2.7)
    for axes, (shape, rows) in zip(panels, shapes, strict=True):
        axes.plot((0, 1), (0, 1), color="black", linewidth=0.8, label="Chi-square holds")
        for place, row in enumerate(rows):
            axes.plot(QUANTILES, row.p_percentiles, label=f"n = {row.n}", **_style(place))
        axes.set_title(f"{shape} table", fontsize="medium")
    figure.supxlabel("Uniform quantile", fontsize="medium")
    figure.supylabel("Quantile of the p-value", fontsize="medium")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def _draw_mean_irr(study: IrrStudy) -> Figure:
    """Draw Figure 1: the mean IRR of each method."""
    scale = " (the script's scale)" if study.protocol == "published" else ""
    figure, panels = _method_panels(study, "mean", "Mean IRR")
    panels[0].set(ylabel=f"Mean IRR{scale}", ylim=(0, 1.03))
    return figure


def _draw_irrelevant(study: IrrStudy) -> Figure:
    """Draw how often each method takes one of X7 to X10."""
    figure, panels = _method_panels(study, "irrelevant_share", "Irrelevant features")
    panels[0].set(ylabel="Runs that select an irrelevant feature", ylim=(-0.02, 1.02))
    panels[0].yaxis.set_major_formatter(PercentFormatter(1))
    least, most = study.rows[0].n, study.rows[-1].n
    # The methods differ only in small samples, to which a log scale gives room.
    for axes in panels if most > 10 * least else ():
        axes.set(xscale="log", xticks=[least * 2**k for k in range((most // least).bit_length())])
        _label_log_axis(axes, "{x:.0f}")
    return figure


def _draw_times(study: IrrStudy) -> Figure:
    """Draw Figure 2: the mean time of a selection."""
    figure, (axes,) = _panels(f"Time, {study.protocol} protocol", study.replicates)
    stages = dict.fromkeys(timing.stage for timing in study.timings if timing.stage != "data")
    for place, stage in enumerate(stages):
        points = [(t.n, 1000 * t.seconds) for t in study.timings if t.stage == stage]
        style = _style(place - 1) if place else {"color": "black", "linewidth": 2}
        _line(axes, points, _STAGES.get(stage, stage), style)
    axes.set(xlabel=_SIZE_LABEL, ylabel="Mean CPU time of a replicate (ms)")
    axes.set_ylim(0, 1.25 * axes.get_ylim()[1])
    axes.legend(frameon=False, loc="upper left")
    return figure


def _method_panels(study: IrrStudy, measure: str, title: str) -> tuple[Figure, list[Axes]]:
    """Draw a panel for each kind of baseline. CASMI and any added methods are in every panel."""
    groups = {"": "Only the six baselines get binned columns"}
    if study.protocol == "corrected":
        groups = {"": "Baselines on plug-in entropy", "_z": "Baselines on Hz"}
    figure, panels = _panels(f"{title}, {study.protocol} protocol", study.replicates, len(groups))
    built_in = {"casmi", *(name + suffix for name in BASELINES for suffix in groups)}
    added = dict.fromkeys(row.method for row in study.rows if row.method not in built_in)
    for axes, (suffix, heading) in zip(panels, groups.items(), strict=True):
        lines = [("casmi", "CASMI", {"color": "black", "linewidth": 2.2, "zorder": 1.9})]
        lines += [(name + suffix, name.upper(), _style(i)) for i, name in enumerate(BASELINES)]
        lines += [
            (name, _STAGES.get(name, name), {"color": colour, "linewidth": 2, "linestyle": "--"})
            for name, colour in zip(added, cycle(_ADDED_COLOURS))
        ]
        for method, label, style in lines:
            points = [(row.n, getattr(row, measure)) for row in study.rows if row.method == method]
            _line(axes, points, label, style)
        axes.set_title(heading, fontsize="medium")
        axes.set_xlabel(_SIZE_LABEL)
    entries = panels[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside right center", frameon=False, handlelength=3)
    return figure, panels


def _panels(title: str, runs: int, count: int = 1, height: float = 4) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3)
    rows = -(-count // columns)
    size = (6.4 if count == 1 else 9.6, max(4.2, height * rows + 0.2))
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(f"{title}, {counted(runs, 'replicate')}")
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel().tolist()
    for spare in grid[count:]:
        spare.remove()
    for axes in grid[:count]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
    return figure, grid[:count]


def _line(axes: Axes, points: Sequence[tuple[int, float]], label: str, style: _Style) -> None:
    marker = "o" if len(points) <= _FEW_POINTS else ""
    axes.plot(*zip(*points, strict=True), label=label, marker=marker, markersize=4, **style)


def _label_log_axis(axes: Axes, pattern: str) -> None:
    axes.xaxis.set_major_formatter(pattern)
    axes.xaxis.set_minor_locator(NullLocator())


def _style(place: int) -> _Style:
    colour = _COLOURS[place % len(_COLOURS)]
    dashes = _DASHES[(place + place // len(_COLOURS)) % len(_DASHES)]
    return {"color": colour, "linestyle": dashes, "linewidth": 1.4}
