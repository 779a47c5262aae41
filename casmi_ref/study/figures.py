"""The studies' figures. They use no pyplot, so they need no screen and leave no state behind."""

from collections.abc import Sequence
from itertools import cycle, groupby
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from casmi_ref.common.text import counted
from casmi_ref.selection.settings import BASELINES
from casmi_ref.study.entropy import EntropyStudy
from casmi_ref.study.irr import IrrStudy
from casmi_ref.study.null import QUANTILES, NullStudy
from casmi_ref.study.replicates import CALIBRATED

# Okabe and Ito's colours, which stay apart for colour-blind readers; dashes do so in grey print.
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


def entropy_figure(study: EntropyStudy) -> Figure:
    """Table 1 as a picture: how far each estimator stays below the truth."""
    figure, (axes,) = _panels(f"Entropy of the triangle distribution, {_runs(study.replicates)}")
    axes.axhline(study.entropy, color="black", linewidth=1, label="True entropy")
    for place, (estimator, label) in enumerate((("z", "Hz"), ("plugin", "Plug-in"))):
        rows = [row for row in study.rows if row.estimator == estimator]
        sizes, style = [row.n for row in rows], _style(place)
        axes.plot(sizes, [row.exact for row in rows], label=f"{label}, exact", **style)
        simulated = [row.simulated for row in rows]
        axes.plot(sizes, simulated, "o", color=style["color"], label=f"{label}, simulated")
    shown = [(row.n, float(row.printed)) for row in study.rows if row.printed]
    if shown:
        axes.plot(*zip(*shown, strict=True), "k+", markersize=10, label="Printed in Table 1")
    axes.set(xlabel=_SIZE_LABEL, ylabel="Mean estimate (nats)")
    axes.legend(frameon=False, loc="lower right")
    return figure


def size_figure(study: NullStudy) -> Figure:
    """The share of independent tables rejected, against how full the table is."""
    figure, (axes,) = _panels(f"Real size of the screen's test, {_runs(study.replicates)}")
    axes.axhline(study.alpha, color="black", linewidth=1, label=f"alpha = {study.alpha:g}")
    for place, (shape, rows) in enumerate(_by_shape(study)):
        points = [row.rows_a_cell for row in rows], [row.rejected for row in rows]
        axes.plot(*points, marker="o", markersize=4, label=shape, **_style(place))
    axes.set(xscale="log", xlabel="Rows a table cell", ylabel="Independent tables rejected")
    axes.set_ylim(0, 1.03)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False, loc="upper right")
    return figure


def qq_figure(study: NullStudy) -> Figure:
    """The p-values' quantiles against the uniform's, since df varies with the levels observed."""
    shapes = _by_shape(study)
    title = f"Q-Q plots of the p-value under independence, {_runs(study.replicates)}"
    figure, panels = _panels(title, len(shapes), height=2.7)
    for axes, (shape, rows) in zip(panels, shapes, strict=True):
        axes.plot((0, 1), (0, 1), color="black", linewidth=0.8, label="Chi-square holds")
        for place, row in enumerate(rows):
            axes.plot(QUANTILES, row.p_percentiles, label=f"n = {row.n}", **_style(place))
        axes.set_title(f"{shape} table", fontsize="medium")
    figure.supxlabel("Uniform quantile", fontsize="medium")
    figure.supylabel("Quantile of the p-value", fontsize="medium")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def irr_figure(study: IrrStudy) -> Figure:
    """Figure 1: the mean IRR of each method."""
    scale = " (the script's scale)" if study.protocol == "published" else ""
    figure, panels = _method_panels(study, "mean", "Mean IRR")
    panels[0].set(ylabel=f"Mean IRR{scale}", ylim=(0, 1.03))
    return figure


def irrelevant_figure(study: IrrStudy) -> Figure:
    """How often each method takes one of X7 to X10."""
    figure, panels = _method_panels(study, "irrelevant_share", "Irrelevant features")
    panels[0].set(ylabel="Runs that select an irrelevant feature", ylim=(-0.02, 1.02))
    panels[0].yaxis.set_major_formatter(PercentFormatter(1))
    sizes = {row.n for row in study.rows}
    if max(sizes) > 10 * min(sizes):  # all that happens does so in small samples
        for axes in panels:
            axes.set_xscale("log")
            axes.set_xticks(
                [min(sizes) * 2**k for k in range((max(sizes) // min(sizes)).bit_length())]
            )
            axes.xaxis.set_major_formatter("{x:.0f}")
            axes.xaxis.set_minor_locator(NullLocator())
    return figure


def time_figure(study: IrrStudy) -> Figure:
    """Figure 2: the mean time of a selection."""
    figure, (axes,) = _panels(f"Time, {study.protocol} protocol, {_runs(study.replicates)}")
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
    """A panel for each kind of baseline, with CASMI and any added methods in all."""
    groups = {"": "Only the six baselines get binned columns"}
    if study.protocol == "corrected":
        groups = {"": "Baselines on plug-in entropy", "_z": "Baselines on Hz"}
    title = f"{title}, {study.protocol} protocol, {_runs(study.replicates)}"
    figure, panels = _panels(title, len(groups))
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


def _panels(title: str, count: int = 1, height: float = 4.0) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3)
    rows = -(-count // columns)
    size = (6.4 if count == 1 else 9.6, max(4.2, height * rows + 0.2))
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title)
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel().tolist()
    for spare in grid[count:]:
        spare.remove()
    for axes in grid[:count]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
    return figure, grid[:count]


def _line(
    axes: Axes, points: Sequence[tuple[int, float]], label: str, style: dict[str, Any]
) -> None:
    marker = "o" if len(points) <= _FEW_POINTS else ""
    axes.plot(*zip(*points, strict=True), label=label, marker=marker, markersize=4, **style)


def _style(place: int) -> dict[str, Any]:
    colour = _COLOURS[place % len(_COLOURS)]
    dashes = _DASHES[(place + place // len(_COLOURS)) % len(_DASHES)]
    return {"color": colour, "linestyle": dashes, "linewidth": 1.4}


def _by_shape(study: NullStudy) -> list[tuple[str, list[Any]]]:
    groups = groupby(
        study.rows, lambda row: f"{row.x_levels} \N{MULTIPLICATION SIGN} {row.y_levels}"
    )
    return [(shape, list(rows)) for shape, rows in groups]


def _runs(replicates: int) -> str:
    return counted(replicates, "replicate")
