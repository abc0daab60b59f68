"""Plots error against time, with a panel for each scene and a colour for each engine."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Point:
    """One run. Its label is that of its engine, a comma, and its setting."""

    label: str
    milliseconds: float
    error: float

    def engine(self) -> str:
        return self.label.partition(",")[0]


def write_plot(path: Path, panels: dict[str, list[Point]]) -> None:
    # Only a plot needs it.
    from matplotlib.figure import Figure

    engines = list(dict.fromkeys(point.engine() for points in panels.values() for point in points))
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(5 * columns, 3.4 * rows), layout="constrained")
    for index, (name, points) in enumerate(panels.items()):
        axes = figure.add_subplot(rows, columns, index + 1)
        for colour, engine in enumerate(engines):
            runs = sorted((point.error, point.milliseconds) for point in points if point.engine() == engine)
            style = "o-" if engine.startswith("Supple") else "s"
            axes.loglog([time for _, time in runs], [100 * error for error, _ in runs], f"C{colour}{style}", label=engine)
        axes.set(title=name, xlabel="mean ms a step", ylabel="error, %")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("{x:g}")
        axes.tick_params(which="both", labelsize=8)
        axes.grid(alpha=0.3)
    figure.axes[0].legend()
    figure.savefig(path, dpi=90)
