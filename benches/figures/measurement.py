"""What a measurement, a table and a section are."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from needs import Need
from program import Supple

# What a measurement found, as plain numbers and lists, which JSON can carry.
Result = dict[str, Any]
Row = Sequence[str]


@dataclass(frozen=True)
class Measurement:
    """Runs that are made one after the other, so that their times can be set side by side."""

    # Such as `auto/cow-poke/cpu`. Its first part is the section.
    name: str
    measure: Callable[[Supple], Result]
    needs: Sequence[Need] = ()
    # The training whose model it runs.
    training: "Measurement | None" = None


@dataclass(frozen=True)
class Table:
    # That of its markers in the page.
    name: str
    header: Row
    measurements: Sequence[Measurement]
    # It is given the results of those that have been made, in their order.
    rows: Callable[[list[Result]], Iterable[Row]]


def series(parts: Iterable[Callable[[Supple], Result]]) -> Callable[[Supple], Result]:
    """Measures each part in turn. A table gets the result of each as one of its own."""
    listed = list(parts)
    return lambda supple: {"parts": [part(supple) for part in listed]}


def parts_of(result: Result) -> list[Result]:
    return list(result.get("parts", [result]))


def having(results: list[Result], **labels: object) -> list[Result]:
    """Those in which each key has the value given."""
    return [result for result in results if labels.items() <= result.items()]
