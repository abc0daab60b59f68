"""A scene's plane or sphere: where it is at each step, and how deep vertices go into it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from reference import Floats


@dataclass(frozen=True)
class Collider:
    shape: str
    friction: float
    # Of a sphere.
    radius: float
    # Of a plane; a unit vector to its free side.
    normal: Floats
    # Its origin at the start and after each step.
    positions: Floats

    @classmethod
    def from_scene(cls, scene: dict[str, Any]) -> Self:
        table = scene["collider"][0]
        normal = np.array(table.get("normal", [0, 1, 0]), float)
        times = scene["dt"] * np.arange(scene["steps"] + 1)
        return cls(
            shape=table["shape"],
            friction=table.get("friction", 0.0),
            radius=table.get("radius", 0.0),
            normal=normal / np.linalg.norm(normal),
            positions=follow_keys(table, times),
        )

    def deepest_penetration(self, frames: Floats) -> float:
        """In metres, over all vertices and steps; zero if none enters."""
        offsets = frames - self.positions[1:, np.newaxis]
        if self.shape == "plane":
            distances = offsets @ self.normal
        else:
            distances = np.linalg.norm(offsets, axis=2) - self.radius
        return max(0.0, -float(distances.min()))


def follow_keys(table: dict[str, Any], times: Floats) -> Floats:
    """The collider's position at each time: linear between keys, and still after the last, as in src/world/track.rs."""
    # A key at time zero replaces the start, and a key that gives no place keeps the one before.
    start = np.array(table.get("position", [0, 0, 0]), float)
    position = start
    position_by_time = {0.0: start}
    for key in table.get("keys", []):
        if "position" in key:
            position = np.array(key["position"], float)
        elif "translate" in key:
            position = start + key["translate"]
        position_by_time[key["time"]] = position

    key_times = list(position_by_time)
    key_positions = np.array(list(position_by_time.values()))
    return np.column_stack([np.interp(times, key_times, coordinates) for coordinates in key_positions.T])
