"""Writes the tables between their markers in the page."""

import re
from collections import defaultdict
from collections.abc import Iterable

from cells import code
from measurement import Row, Table, parts_of
from results import Results

# The measurements that are named under a table for each reason. Any more are counted.
MOST_NAMED = 8


def markdown(header: Row, rows: Iterable[Row]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in (header, *rows)]
    lines.insert(1, "|" + "---|" * len(header))
    return "\n".join(lines)


def render(table: Table, results: Results, excuses: dict[str, str]) -> str:
    """The table, and under it what it lacks. `excuses` has the reasons that only an attempt has shown."""
    found = [part for made in filter(results.has, table.measurements) for part in parts_of(results.read(made))]
    paragraphs = [markdown(table.header, table.rows(found))] if found else []

    missing = defaultdict(list)
    for measurement in table.measurements:
        if not results.has(measurement):
            reason = results.obstacle(measurement) or excuses.get(measurement.name, "not run yet")
            missing[reason].append(code(measurement.name))
    for reason, names in missing.items():
        listed = ", ".join(names) if len(names) <= MOST_NAMED else f"{len(names)} measurements"
        paragraphs.append(f"*Left out ({reason}): {listed}.*")
    return "\n\n".join(paragraphs)


def fill(page: str, blocks: dict[str, str]) -> str:
    """The page with each block between `<!-- table NAME -->` and the next `<!-- end -->`."""
    for name, block in blocks.items():
        found = re.search(rf"<!-- table {re.escape(name)} -->\n(.*?)<!-- end -->", page, re.DOTALL)
        if not found:
            raise ValueError(f"the page has no markers for the table {name}")
        page = f"{page[: found.start(1)]}\n{block}\n\n{page[found.end(1) :]}"
    return page
