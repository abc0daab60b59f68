"""How near the error estimate comes to the true error, over the runs of other sections."""

from collections import defaultdict
from collections.abc import Iterator

from cells import NOTHING, code, span
from measurement import Result, Row, Table
from program import Report

from sections import demos, dents, linear, trials

# Under this error the ratio of the estimate to it matters little.
NOTABLE_ERROR = 0.03
# A run that is further off than this should warn, and one that is within the second should not.
LARGE_ERROR = 0.3
SMALL_ERROR = 0.05
# The words by which the warning of a large estimate is known.
WARNING = "was an estimated"


def warned(runs: list[Report]) -> str:
    warning = [run for run in runs if any(WARNING in text for text in run["warnings"])]
    return f"{len(warning)} of {len(runs)}" if runs else NOTHING


def rows(results: list[Result]) -> Iterator[Row]:
    by_method = defaultdict(list)
    for result in results:
        for key in ("auto", "warp", "reduced", "other_load"):
            if key in result and result[key]["error_estimate"] is not None:
                by_method[result[key]["method"]].append(result[key])

    for method, runs in by_method.items():
        notable = [run for run in runs if run["error"] > NOTABLE_ERROR]
        ratios = span(run["error_estimate"] / run["error"] for run in notable)
        far = [run for run in runs if run["error"] > LARGE_ERROR]
        near = [run for run in runs if run["error"] < SMALL_ERROR]
        yield code(method), f"{len(notable)} of {len(runs)}", ratios, warned(far), warned(near)


RUNS = (
    *(*trials.CPU_RUNS, *trials.GPU_RUNS, *linear.RUNS, *dents.RUNS),
    *(*demos.OF_EACH_METHOD, demos.CORRECTED, demos.FIELDS, demos.ENRICHED),
)
HEADER = (
    "method",
    "runs over 3 % off",
    "their estimate over their error",
    "over 30 % off, and warn",
    "within 5 %, and warn",
)
TABLES = [Table("estimate", HEADER, RUNS, rows)]
