"""Calls the `supple` program, and the scripts in `benches/`."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

REPOSITORY = Path(__file__).resolve().parents[2]

# The object that `--json` prints.
Report = dict[str, Any]


class Skipped(Exception):
    """A measurement cannot be made here, for the reason given."""


class Failed(Exception):
    """A program ended with the error given."""


@dataclass(frozen=True)
class Supple:
    """The program, and the folder that keeps what it makes."""

    program: Path
    folder: Path

    def report(self, *arguments: object, **variables: str) -> Report:
        """The report of one subcommand, with `variables` added to its environment."""
        done = self.start([self.program, *arguments, "--json"], variables)
        if done.returncode == 0:
            return dict(json.loads(done.stdout))
        complaint = " ".join((done.stdout or done.stderr).split())
        if "--features neural" in complaint:
            raise Skipped("the program was built without the feature `neural`")
        raise Failed(complaint or f"exit code {done.returncode}")

    def script(self, name: str, *arguments: object) -> Report:
        """What a script in `benches/` writes with `--json`."""
        path = self.path("scratch", "script.json")
        done = self.start([sys.executable, "-B", REPOSITORY / "benches" / name, *arguments, "--json", path], {})
        if done.returncode != 0:
            raise Failed(f"{name}: {done.stderr.strip() or done.returncode}")
        return dict(json.loads(path.read_text()))

    def start(self, line: list[object], variables: dict[str, str]) -> subprocess.CompletedProcess[str]:
        # A cache of its own keeps out the models that other builds have trained.
        environment = os.environ | {"SUPPLE_CACHE": str(self.folder / "cache")} | variables
        return subprocess.run(
            [str(word) for word in line], env=environment, capture_output=True, text=True, check=False
        )

    def path(self, *parts: str) -> Path:
        """A place for a file in the folder."""
        path = self.folder.joinpath(*parts)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    @cached_property
    def adapter(self) -> Report | None:
        """The one that `--backend gpu` takes."""
        adapters = self.report("adapters")["adapters"]
        if len({adapter["name"] for adapter in adapters}) > 1:
            probe = self.report("run", "beam", "--method", "full", "--backend", "gpu", "--steps", 0)
            adapters = [adapter for adapter in adapters if adapter["name"] == probe["adapter"]]
        return dict(adapters[0]) if adapters else None
