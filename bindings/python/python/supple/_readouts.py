"""The part of a `Simulation` that reads it."""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import Choice, Floats, Indices, body_index, indices_of, text
from ._crowd import Crowd, Selection


class Pose(NamedTuple):
    """Where a rigid thing is, with a row for each instance."""

    position: Floats
    """In m."""
    rotation: Floats
    """Quaternions (x, y, z, w), or in 2D angles in radians."""


class Reaction(NamedTuple):
    """What bodies do to a collider, a pin or a spring, with a row for each instance."""

    force: Floats
    """In N."""
    torque: Floats
    """About its position, in N m. In 2D it is one number."""


class Mesh(NamedTuple):
    """The simulated mesh of a body."""

    vertices: Floats
    """At rest, as [vertices, dimension]."""
    cells: NDArray[np.int64]
    """Tetrahedra, or in 2D triangles."""
    triangles: NDArray[np.int64]
    """Of its boundary, or in 2D its cells."""


class Readouts(Crowd):
    """What a `Simulation` tells."""

    def __init__(self, native: _native.Simulation) -> None:
        super().__init__(native)
        self._readouts = _native.Readouts(native)
        self._cell_counts: dict[str, int] = {}

    def positions(self, body: str | None = None, *, instances: Choice = None, vertices: Choice = None) -> Floats:
        """Where the vertices are, as [instances, vertices, dimension]. They are those of `mesh`, in its order.

        For a surface those are the vertices of the tetrahedra that fill it. Outputs such as `.obj` have the surface itself.
        """
        return self._at_vertices(self._readouts.positions, body, instances, vertices)

    def velocities(self, body: str | None = None, *, instances: Choice = None, vertices: Choice = None) -> Floats:
        """Those of the vertices in m/s, as [instances, vertices, dimension]."""
        return self._at_vertices(self._readouts.velocities, body, instances, vertices)

    def contact_forces(self, body: str | None = None, *, instances: Choice = None, vertices: Choice = None) -> Floats:
        """What colliders and other surfaces put on the vertices in N, with friction, as [instances, vertices, dimension]."""
        return self._at_vertices(self._readouts.contact_forces, body, instances, vertices)

    def stresses(self, body: str | None = None, *, instances: Choice = None, cells: Choice = None) -> Floats:
        """The Cauchy stress in Pa, as [instances, cells, 6]: xx, yy, zz, xy, yz and xz. Tension is positive."""
        selection, count = self._of_body(body, instances)
        name = self._bodies[body_index(body, self._bodies)]
        if name not in self._cell_counts:
            self._cell_counts[name] = len(self.mesh(name).cells)
        chosen = indices_of("cells", cells, self._cell_counts[name])
        self._catch_up()
        rows = self._cell_counts[name] if chosen is None else len(chosen)
        return self._readouts.stresses(selection, chosen).reshape(count, rows, 6)

    def collider_reaction(self, name: str, *, body: str | None = None, instances: Choice = None) -> Reaction:
        """What each instance does to a collider at the end of the last step: all of its bodies, or one `body`."""
        selection, count = self._of_scene(body, instances)
        self._catch_up()
        numbers = self._readouts.collider_reactions(selection, text("name", name))
        return self._reaction(numbers.reshape(-1, count, 6).sum(axis=0) if count else numbers.reshape(0, 6))

    def anchor_reaction(self, name: str, *, body: str | None = None, instances: Choice = None) -> Reaction:
        """What each instance does to a pin or a spring. That takes a pass over its cells on the host."""
        selection, count = self._of_body(body, instances)
        self._catch_up()
        return self._reaction(self._readouts.anchor_reactions(selection, text("name", name)).reshape(count, 6))

    def collider_pose(self, name: str, *, body: str | None = None, instances: Choice = None) -> Pose:
        """Where a collider is for each instance, as `body` or else the first body sees it."""
        selection, _ = self._of_body(self._bodies[0] if body is None else body, instances)
        return self._pose(self._readouts.collider_poses(selection, text("name", name)))

    def anchor_pose(self, name: str, *, body: str | None = None, instances: Choice = None) -> Pose:
        """Where a pin or a spring's target is for each instance, as `move_anchor` takes it."""
        selection, _ = self._of_body(body, instances)
        return self._pose(self._readouts.anchor_poses(selection, text("name", name)))

    def actuator(self, name: str, *, body: str | None = None, instances: Choice = None) -> dict[str, Floats]:
        """For each instance, a cable's `tension` and `length`, or a pressure's `pressure` and `volume`."""
        selection, _ = self._of_body(body, instances)
        self._catch_up()
        names, numbers = self._readouts.actuations(selection, text("name", name))
        return {name: numbers[place::2].copy() for place, name in enumerate(names)}

    def times(self, body: str | None = None, *, instances: Choice = None) -> Floats:
        """The seconds since each instance of `body`, or else of the first body, was last reset."""
        return self._readouts.times(self._of_body(self._bodies[0] if body is None else body, instances)[0])

    def failed(self, body: str | None = None) -> NDArray[np.bool_]:
        """A mask of the instances that have diverged or are no longer finite. `reset` takes it."""
        selection, count = self._of_scene(body, None)
        return np.asarray(self._readouts.failures(selection).reshape(-1, count).any(axis=0))

    def mesh(self, body: str | None = None) -> Mesh:
        """The simulated mesh, where the first instance starts. For a surface it is the one that fills it."""
        vertices, cells, triangles = self._readouts.mesh(self._bodies[body_index(body, self._bodies)])
        return Mesh(
            self._in_space(vertices.reshape(-1, 3)),
            cells.astype(np.int64).reshape(-1, self._dimension + 1),
            triangles.astype(np.int64).reshape(-1, 3),
        )

    def info(self) -> list[dict[str, Any]]:
        """For each body, its `name`, `method`, `instances`, `vertices`, `cells`, `mass`, `dofs` and so on."""
        return [dict(body) for body in self._info]

    def statistics(self) -> dict[str, Any]:
        """`iterations`, `unconverged_steps`, `error_estimate`, `energy`, `warnings` and so on, of all instances together.

        An instance's counts are since its last reset.
        """
        statistics = dict(json.loads(self._native.statistics()))
        self._issue(statistics["warnings"])
        return statistics

    def free_colliders(self) -> list[dict[str, Any]]:
        """For each collider with a mass, its `name`, `position`, `rotation`, `velocity` and so on, as lists in 3D."""
        self._catch_up()
        return list(json.loads(self._native.free_colliders()))

    def _at_vertices(
        self, read: Callable[[Selection, Indices | None], Floats], body: str | None, instances: Choice, vertices: Choice
    ) -> Floats:
        selection, count = self._of_body(body, instances)
        all_vertices = self._info[body_index(body, self._bodies)]["vertices"]
        chosen = indices_of("vertices", vertices, all_vertices)
        self._catch_up()
        return self._in_space(read(selection, chosen).reshape(count, all_vertices if chosen is None else len(chosen), 3))

    def _in_space(self, vectors: Floats) -> Floats:
        return np.ascontiguousarray(vectors[..., : self._dimension])

    def _reaction(self, rows: Floats) -> Reaction:
        torque = rows[:, 3:] if self._dimension == 3 else rows[:, 5]
        return Reaction(self._in_space(rows[:, :3]), torque.copy())

    def _pose(self, numbers: Floats) -> Pose:
        rows = numbers.reshape(-1, 7)
        rotation = rows[:, 3:].copy() if self._dimension == 3 else 2 * np.arctan2(rows[:, 5], rows[:, 6])
        return Pose(self._in_space(rows[:, :3]), rotation)
