"""Measures the figures of docs/benchmarks.md, and writes the page with them.

    pip install -r benches/peers/requirements.txt ./bindings/python     # numpy alone will do for most
    python benches/figures SUPPLE [NAME...]

Each result is kept, and a new start makes only those that are missing. A measurement that needs something which is not
there is skipped, with the reason. Set SUPPLE_CORPUS for those on real meshes.
"""

import argparse
import json
import os
import sys
from fnmatch import fnmatchcase
from pathlib import Path

import machine
import page
from measurement import Measurement
from program import REPOSITORY, Failed, Skipped, Supple
from results import Results
from sections import MEASUREMENTS, TABLES

PAGE = REPOSITORY / "docs/benchmarks.md"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python benches/figures", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("supple", type=Path, metavar="SUPPLE", help="the path of the supple program")
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help="a section, a measurement or a pattern with *; by default all"
    )
    parser.add_argument(
        "--results", type=Path, metavar="FOLDER", help="by default one for each build, in the user's cache"
    )
    parser.add_argument(
        "--write", action="store_true", help="write docs/benchmarks.md itself, and not a copy among the results"
    )
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--list", action="store_true", help="only list the measurements, each with its state")
    action.add_argument("--again", action="store_true", help="also make those that have a result")
    action.add_argument(
        "--no-measure", action="store_true", help="only write the page, from the results that there are"
    )
    arguments = parser.parse_intermixed_args()
    if not arguments.supple.is_file():
        parser.error(f"{arguments.supple} is not a file")
    return arguments


def select(names: list[str]) -> list[Measurement]:
    chosen: dict[str, Measurement] = {}
    for name in names or ["*"]:
        matches = {key: value for key, value in MEASUREMENTS.items() if fnmatchcase(f"{key}/", f"{name.rstrip('/')}/*")}
        if not matches:
            sections = ", ".join(dict.fromkeys(key.partition("/")[0] for key in MEASUREMENTS))
            sys.exit(f"no measurement is named {name}; the sections are {sections}, and --list has the rest")
        chosen |= matches
    return list(chosen.values())


def default_folder(program: Path) -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "supple/figures" / machine.build_digest(program)


def claim_folder(supple: Supple) -> dict[str, str]:
    """Describes the machine, and refuses results of another, so that a page never mixes two."""
    description = machine.describe(supple)
    path = supple.path("machine.json")
    if not path.exists():
        path.write_text(json.dumps(description, indent=1))
    if json.loads(path.read_text()) != description:
        sys.exit(f"{path} is of another machine, adapter or build; name a new folder with --results")
    return description


def list_states(measurements: list[Measurement], results: Results) -> None:
    for measurement in measurements:
        if results.has(measurement):
            state = f"done in {results.read(measurement)['measurement_seconds']:.0f} s"
        elif reason := results.obstacle(measurement):
            state = f"skipped: {reason}"
        else:
            state = "to do"
        print(f"{measurement.name:<48} {state}")


def measure(measurements: list[Measurement], results: Results, again: bool) -> tuple[dict[str, str], bool]:
    """Gives the reason for each that has no result, and whether any failed."""
    excuses = {}
    has_failed = False
    for measurement in measurements:
        if results.has(measurement) and not again:
            continue
        print(f"{measurement.name:<48}", end=" ", flush=True)
        try:
            print(f"done in {results.make(measurement)['measurement_seconds']:.0f} s")
        except Skipped as reason:
            print(f"skipped: {reason}")
            excuses[measurement.name] = str(reason)
        except Failed as error:
            print(f"failed: {error}")
            excuses[measurement.name] = "failed"
            has_failed = True
    return excuses, has_failed


def main() -> None:
    arguments = parse_arguments()
    measurements = select(arguments.names)
    folder = arguments.results or default_folder(arguments.supple)
    supple = Supple(arguments.supple.resolve(), folder.resolve())
    description = claim_folder(supple)
    results = Results(supple)
    if arguments.list:
        list_states(measurements, results)
        return

    excuses, has_failed = measure([] if arguments.no_measure else measurements, results, arguments.again)

    # Every table is written, so that none is left from another machine.
    blocks = {table.name: page.render(table, results, excuses) for table in TABLES}
    blocks["machine"] = page.markdown(("measured on", ""), description.items())
    target = PAGE if arguments.write else supple.path(PAGE.name)
    target.write_text(page.fill(PAGE.read_text(encoding="utf-8"), blocks), encoding="utf-8")
    print(f"wrote {target}")
    sys.exit(1 if has_failed else 0)


if __name__ == "__main__":
    main()
