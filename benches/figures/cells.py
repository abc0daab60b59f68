"""Writes numbers as the cells of a table, with no more digits than a timing can bear."""

from collections.abc import Callable, Iterable

NOTHING = "–"
BACKENDS = {"cpu": "CPU", "gpu": "GPU"}


def number(value: float) -> str:
    """With two significant digits, or as a whole number if it has more."""
    rounded = float(f"{value:.2g}")
    if abs(rounded) >= 10 or rounded == 0:
        return f"{value:,.0f}"
    exponent = int(f"{rounded:e}".partition("e")[2])
    return f"{value:.{1 - exponent}f}"


def percent(share: float | None) -> str:
    if share is None:
        return NOTHING
    return "< 0.01 %" if share < 1e-4 else f"{number(100 * share)} %"


def count(value: int) -> str:
    return f"{value:,}"


def megabytes(size: float) -> str:
    return f"{number(size / 1e6)} MB"


def seconds(time: float) -> str:
    return f"{number(time)} s"


def code(name: str) -> str:
    return f"`{name}`"


def span(values: Iterable[float], write: Callable[[float], str] = number) -> str:
    """From the least to the greatest."""
    ordered = sorted(values)
    if not ordered:
        return NOTHING
    least = write(ordered[0])
    greatest = write(ordered[-1])
    return least if least == greatest else f"{least} to {greatest}"
