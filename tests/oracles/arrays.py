"""Reads .npy, .vtu and .pvd files with NumPy and meshio.

Where `name.npy` lies beside `name.pvd` or `name.vtu`, they must hold the same run.
"""

import sys
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np


def require(condition, problem):
    if not condition:
        raise ValueError(problem)


def read_npy(path):
    frames = np.load(path)
    require(frames.dtype == np.float64, f"the type is {frames.dtype}")
    require(frames.ndim == 3 and frames.shape[2] in (2, 3), f"shape {frames.shape}")
    require(frames.size > 0 and np.isfinite(frames).all(), "empty or not finite")
    return frames


def read_vtu(path):
    grid = meshio.vtu.read(path)
    (block,) = grid.cells
    require(block.type in ("triangle", "tetra"), f"the cells are {block.type}")
    require(0 <= block.data.min() <= block.data.max() < len(grid.points), "bad index")
    shapes = {"region": (len(block),)}
    if "TimeValue" in grid.field_data:
        shapes |= {"von_mises": (len(block),), "body": (len(block),)}
        shapes |= {"displacement": grid.points.shape, "velocity": grid.points.shape}
        shapes |= {"contact_force": grid.points.shape, "stress": (len(block), 6)}
    fields = grid.point_data | {name: one for name, (one,) in grid.cell_data.items()}
    for name, shape in shapes.items():
        require(fields[name].shape == shape, f"{name} has shape {fields[name].shape}")
        require(np.isfinite(fields[name]).all(), f"{name} is not finite")
    require(np.all(fields.get("von_mises", 0) >= 0), "negative von Mises stress")

    rest = grid.points - fields.get("displacement", 0)
    edges = rest[block.data[:, 1:]] - rest[block.data[:, :1]]
    volumes = np.linalg.det(edges[:, :, : edges.shape[1]])
    require(volumes.min() > -1e-4 * volumes.mean(), "a cell is inverted at rest")
    return grid


def compare(grid, positions):
    points = grid.points[:, : positions.shape[1]]
    require(np.array_equal(points, positions), "the positions differ from the .npy")


def check(path, listed):
    twin = path.with_suffix(".npy")
    frames = read_npy(twin) if twin.exists() else None
    if path.suffix.lower() == ".npy":
        return f"shape {read_npy(path).shape}"
    if path.suffix.lower() == ".vtu":
        grid = read_vtu(path)
        if frames is not None:
            compare(grid, frames[-1])
        return f"{len(grid.points)} points, {len(grid.cells[0])} cells"

    entries = ElementTree.parse(path).findall("Collection/DataSet")
    listed.update(path.with_name(entry.get("file")) for entry in entries)
    times = [float(entry.get("timestep")) for entry in entries]
    require(times and times == sorted(set(times)), "the times do not rise")
    require(frames is None or len(frames) == len(times), "the .npy has other frames")
    for index, entry in enumerate(entries):
        grid = read_vtu(path.with_name(entry.get("file")))
        require(grid.field_data["TimeValue"][0] == times[index], "the times differ")
        if frames is not None:
            compare(grid, frames[index])
    return f"{len(times)} frames"


def main():
    # Collections go first, so that their frames are not read a second time.
    paths = sorted(map(Path, sys.argv[1:]), key=lambda path: path.suffix.lower())
    listed, failed = set(), False
    for path in paths:
        if path in listed:
            continue
        try:
            print(f"ok    {path.name}: {check(path, listed)}")
        except (OSError, ValueError, KeyError, SyntaxError, meshio.ReadError) as error:
            print(f"FAIL  {path.name}: {error!r}")
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
