"""The runs that both programs open. `runs.py SUPPLE FOLDER` writes them."""

import csv
import json
import struct
import subprocess
import sys
import traceback
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

FIXTURES = Path(__file__).resolve().parents[2] / "fixtures"
BAR = str(FIXTURES / "formats/1/bar/bar.toml")
EXTENSIONS = ["npy", "csv", "glb", "obj", "ply", "pvd", "vtu"]


@dataclass(frozen=True)
class Case:
    name: str
    arguments: list[str]
    steps: int
    # A union counts once for each of its parts.
    colliders: int = 0
    # Whether the body came from a surface, which surface formats then show.
    has_surface: bool = False


CASES = [
    Case("drum", ["drum", "--method", "full"], steps=25, colliders=4),
    Case("gripper", ["gripper"], steps=50, colliders=2),
    Case("crowd", [BAR, "--instances", "4"], steps=10),
    Case("quadratic", [BAR, "--order", "2"], steps=5),
    Case("regions", ["tree"], steps=3),
    Case("circle", ["jelly-circle"], steps=30, colliders=1),
    Case("bodies", [str(FIXTURES / "formats/others/meeting.toml")], steps=10),
    Case("long", [str(FIXTURES / "formats/others/loose.toml")], steps=203, colliders=1),
    Case("character", ["character"], steps=8, colliders=1, has_surface=True),
    Case("textured", ["{folder}/tent.toml"], steps=5, has_surface=True),
]


class Run:
    """What a case wrote, by its `.npy`, its `.csv` and its report."""

    def __init__(self, case: Case, folder: Path) -> None:
        self.case = case
        self.folder = folder

        # Positions are [frame, vertex, 3], also in 2D.
        positions = np.load(self.path(".npy"))
        self.dimension: int = positions.shape[2]
        self.positions: Floats = np.pad(positions, [(0, 0), (0, 0), (0, 3 - self.dimension)])
        self.size = float(np.linalg.norm(np.ptp(self.positions[0], axis=0)))

        with self.path(".csv").open() as file:
            rows = list(csv.DictReader(file))
        self.columns: dict[str, Floats] = {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}
        self.times = self.columns["time"]
        self.dt = float(self.times[1])

        # Each instance of a crowd counts as a body.
        report = json.loads(self.path(".json").read_text())
        instances = [body for body in report["bodies"] for _ in range(body["instances"])]
        self.body_names: list[str] = [body["name"] for body in instances]
        ends = np.cumsum([body["vertices"] for body in instances])
        self.body_positions: list[Floats] = np.split(self.positions, ends[:-1], axis=1)

    def path(self, ending: str) -> Path:
        return self.folder / self.case.name / f"run{ending}"

    def picture(self, label: str) -> Path:
        return self.folder / "pictures" / f"{self.case.name}-{label}.png"


def assert_close(found: object, expected: object, tolerance: float, what: str) -> None:
    error = np.abs(np.asarray(found) - np.asarray(expected)).max()
    assert error <= tolerance, f"{what}: off by {error:.3g}, where {tolerance:.3g} is allowed"


def check_all(folder: Path, checks: dict[str, Callable[[Run], None]]) -> int:
    """Applies each check to each run, and gives the exit status. Blender fills stdout, so results go to stderr."""
    status = 0
    for case in CASES:
        run = Run(case, folder)
        for label, check in checks.items():
            try:
                check(run)
                print(f"ok    {case.name}: {label}", file=sys.stderr)
            except AssertionError:
                print(f"FAIL  {case.name}: {label}\n{traceback.format_exc(limit=-1)}", file=sys.stderr)
                status = 1
    return status


def write_tent(folder: Path) -> None:
    """A scene of a tetrahedral tent, painted green above blue, whose frame rate is no whole number."""

    def chunk(kind: bytes, content: bytes) -> bytes:
        return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))

    # The image is 1 by 8 pixels of RGB. A row starts with its filter, which is none.
    header = struct.pack(">IIBBBBB", 1, 8, 8, 2, 0, 0, 0)
    rows = bytes([0, 0, 255, 0] * 4 + [0, 0, 0, 255] * 4)
    chunks = chunk(b"IHDR", header) + chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b"")
    (folder / "paint.png").write_bytes(b"\x89PNG\r\n\x1a\n" + chunks)

    (folder / "tent.mtl").write_text("newmtl paint\nKd 1 1 1\nmap_Kd paint.png\n")
    (folder / "tent.obj").write_text(
        "mtllib tent.mtl\nv -.5 -.5 .5\nv .5 -.5 .5\nv 0 -.5 -.5\nv 0 .5 0\nvt 0 .1\nvt 0 .9\n"
        "usemtl paint\nf 1/1 2/1 4/2\nf 2/1 3/1 4/2\nf 3/1 1/1 4/2\nf 1/1 3/1 2/1\n"
    )
    (folder / "tent.toml").write_text(
        'dt = 0.013\n[[body]]\nmesh = "tent.obj"\ncells = 1000\npin = [{ box = [[-1, -1, -1], [1, -0.4, 1]] }]\n'
    )


def write_runs(supple: str, folder: Path) -> None:
    write_tent(folder)
    for case in CASES:
        run_folder = folder / case.name
        run_folder.mkdir(exist_ok=True)
        command = [supple, "run", "--json", "--backend", "cpu", "--steps", str(case.steps)]
        command += [argument.replace("{folder}", str(folder)) for argument in case.arguments]
        command += [f"--out={run_folder}/run.{extension}" for extension in EXTENSIONS]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        if result.returncode != 0:
            sys.exit(f"FAIL  {case.name}: {result.stderr}{result.stdout}")
        (run_folder / "run.json").write_text(result.stdout)
        print(f"wrote {run_folder}", file=sys.stderr)


if __name__ == "__main__":
    write_runs(sys.argv[1], Path(sys.argv[2]).resolve())
