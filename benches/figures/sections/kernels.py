"""How well the kernels use the adapter, by `supple bench`."""

from collections.abc import Iterator
from functools import partial

import needs
from cells import code, number, percent
from measurement import Measurement, Result, Row, Table, series
from program import Supple

COSTLIEST_KERNELS = 3
WIDTH_SCENES = ("jelly-circle", "jelly-3d", "two-contacts", "adaptive-bend")
WIDTH_STEPS = 30


def tour(supple: Supple) -> Result:
    return supple.report("bench", "--backend", "gpu")


def width(scene: str, supple: Supple) -> Result:
    """With the workgroups that a hardware GPU would have."""
    return supple.report("bench", scene, "--backend", "gpu", "--steps", WIDTH_STEPS, SUPPLE_WORKGROUPS="wide")


def peak_rows(results: list[Result]) -> Iterator[Row]:
    peaks = results[0]["peaks"]
    yield f"{number(peaks['flops'] / 1e9)} GFLOP/s", f"{number(peaks['bytes'] / 1e9)} GB/s"


def tour_rows(results: list[Result]) -> Iterator[Row]:
    for run in results[0]["results"]:
        kernels = sorted(run["kernels"], key=lambda kernel: -kernel["ms_per_step"])[:COSTLIEST_KERNELS]
        shares = ", ".join(percent(kernel["share_of_peak"]) for kernel in kernels)
        yield (
            code(run["scene"]),
            code(run["method"]),
            number(run["ms_per_step_mean"]),
            number(run["dispatches_per_step"]),
            shares,
        )


def width_rows(results: list[Result]) -> Iterator[Row]:
    for result in results:
        for run in result["results"]:
            # An adapter with no timestamps counts no work.
            if run["method"] != "full" and run["flops_per_step"]:
                work = run["flops_per_step"]
                share = percent(run["narrow_flops_per_step"] / work)
                yield (
                    code(run["scene"]),
                    code(run["method"]),
                    number(run["dispatches_per_step"]),
                    number(work / 1e6),
                    share,
                )


TOUR = [Measurement("kernels/tour", tour, [needs.adapter])]
WIDTHS = [Measurement("kernels/width", series(partial(width, scene) for scene in WIDTH_SCENES), [needs.adapter])]
TABLES = [
    Table("peaks", ("arithmetic", "memory traffic"), TOUR, peak_rows),
    Table(
        "tour", ("scene", "method", "step, ms", "dispatches", "share of peak of the costliest kernels"), TOUR, tour_rows
    ),
    Table("width", ("scene", "method", "dispatches", "MFLOP a step", "of that, narrow"), WIDTHS, width_rows),
]
