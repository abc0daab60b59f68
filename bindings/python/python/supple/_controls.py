"""The part of a `Simulation` that steers it."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Choice, Floats, Rows, array_of, check_type, text
from ._crowd import Crowd
from ._errors import InputError

_ZERO_VECTOR = np.zeros((1, 3))


class Controls(Crowd):
    """The controls of a `Simulation`."""

    def __init__(self, native: _native.Simulation) -> None:
        super().__init__(native)
        self._controls = _native.Controls(native)

    def set_field(
        self,
        acceleration: ArrayLike,
        angular_acceleration: ArrayLike | None = None,
        *,
        body: str | None = None,
        instances: Choice = None,
    ) -> None:
        """Adds the field `acceleration + cross(angular_acceleration, x)` to gravity and the scene's fields, in m/s²."""
        selection, count = self._of_scene(body, instances)
        rows = self._rows(count)
        angular = _ZERO_VECTOR if angular_acceleration is None else rows.angular("angular_acceleration", angular_acceleration)
        self._controls.set_field(selection, rows.vectors("acceleration", acceleration), angular)

    def move_collider(
        self,
        name: str,
        position: ArrayLike,
        rotation: ArrayLike | None = None,
        *,
        body: str | None = None,
        instances: Choice = None,
    ) -> None:
        """Takes a collider to a pose over the next step, and it pushes what is in its way. With no `rotation` it keeps its own.

        To put it somewhere at once, use `set_start`.
        """
        selection, count = self._of_scene(body, instances)
        self._controls.move_collider(selection, text("name", name), _poses(self._rows(count), position, rotation))

    def move_anchor(
        self,
        name: str,
        position: ArrayLike,
        rotation: ArrayLike | None = None,
        *,
        body: str | None = None,
        instances: Choice = None,
    ) -> None:
        """Takes a pin with `movable = true`, or a spring's target, to a pose over the next step.

        `position` is that of the mean of its vertices, as `anchor_pose` gives it, and `rotation` is from rest. With none,
        it keeps the one that it has.
        """
        selection, count = self._of_body(body, instances)
        self._controls.move_anchor(selection, text("name", name), _poses(self._rows(count), position, rotation))

    def set_force(self, name: str, force: ArrayLike, *, body: str | None = None, instances: Choice = None) -> None:
        """Sets one of the scene's forces, in N."""
        selection, count = self._of_body(body, instances)
        self._controls.set_force(selection, text("name", name), self._rows(count).vectors("force", force))

    def set_pressure(self, name: str, pressure: ArrayLike, *, body: str | None = None, instances: Choice = None) -> None:
        """Sets one of the scene's pressures, in Pa."""
        selection, count = self._of_body(body, instances)
        self._controls.set_pressure(selection, text("name", name), self._rows(count).numbers("pressure", pressure))

    def set_tension(self, name: str, tension: ArrayLike, *, body: str | None = None, instances: Choice = None) -> None:
        """Sets the tension of a cable that has `tension`, in N."""
        selection, count = self._of_body(body, instances)
        self._controls.set_tension(selection, text("name", name), self._rows(count).numbers("tension", tension))

    def set_shortening(self, name: str, length: ArrayLike, *, body: str | None = None, instances: Choice = None) -> None:
        """Sets how much of a cable that has `shorten` is drawn in, in m."""
        selection, count = self._of_body(body, instances)
        self._controls.set_shortening(selection, text("name", name), self._rows(count).numbers("length", length))

    def drag(self, vertex: ArrayLike, target: ArrayLike, *, body: str | None = None, instances: Choice = None) -> None:
        """Pulls one `vertex` toward a `target` until `release`, by a spring that would swing the whole body at 5 Hz."""
        selection, count = self._of_body(body, instances)
        rows = self._rows(count)
        vertices = rows.numbers("vertex", array_of("vertex", vertex, "iu", "whole numbers"))
        if (vertices < 0).any():
            raise InputError(f"`vertex` must be from 0 up, and has {vertices.min():.0f}")
        self._controls.drag(selection, vertices, rows.vectors("target", target))

    def release(self, *, body: str | None = None, instances: Choice = None) -> None:
        """Ends a `drag`."""
        self._controls.release(self._of_scene(body, instances)[0])

    def set_stiffness_factor(self, factor: ArrayLike, *, body: str | None = None, instances: Choice = None) -> None:
        """Multiplies Young's modulus by a `factor` from 0.01 to 100. A reset keeps it. The method `warp` takes none."""
        selection, count = self._of_scene(body, instances)
        self._controls.set_stiffness_factor(selection, self._rows(count).numbers("factor", factor))

    def set_friction_factor(self, factor: ArrayLike, *, body: str | None = None, instances: Choice = None) -> None:
        """Multiplies the friction of every collider by a `factor` from 0 to 100. A reset keeps it."""
        selection, count = self._of_scene(body, instances)
        self._controls.set_friction_factor(selection, self._rows(count).numbers("factor", factor))

    def set_start(
        self,
        *,
        translation: ArrayLike | None = None,
        rotation: ArrayLike | None = None,
        velocity: ArrayLike | None = None,
        angular_velocity: ArrayLike | None = None,
        collider_positions: Mapping[str, ArrayLike] | None = None,
        collider_rotations: Mapping[str, ArrayLike] | None = None,
        body: str | None = None,
        instances: Choice = None,
    ) -> None:
        """Gives instances a start, and resets them. Later resets come back to it.

        It replaces the whole of an earlier start: what is left out is as the scene has it. Each body is turned about its own
        centre of mass and then moved, with its pins, springs and forces. The colliders that are named begin there, and stay
        until they are moved, whatever their keys or their `velocity` say. An instance that would start inside one is an error.
        """
        selection, count = self._of_scene(body, instances)
        rows = self._rows(count)
        shifts = _ZERO_VECTOR if translation is None else rows.vectors("translation", translation)
        rotations = None if rotation is None else rows.rotations("rotation", rotation)
        linear = None if velocity is None else rows.vectors("velocity", velocity)
        angular = None if angular_velocity is None else rows.angular("angular_velocity", angular_velocity)
        colliders = _collider_poses(rows, collider_positions, collider_rotations)
        self._catch_up()
        self._controls.set_start(selection, (shifts, rotations), (linear, angular), colliders)
        # A start may have something to warn of.
        self._unwatched_steps = 1


def _poses(rows: Rows, position: ArrayLike, rotation: ArrayLike | None) -> tuple[Floats, Floats | None]:
    return rows.vectors("position", position), None if rotation is None else rows.rotations("rotation", rotation)


def _collider_poses(
    rows: Rows, positions: Mapping[str, ArrayLike] | None, rotations: Mapping[str, ArrayLike] | None
) -> list[tuple[str, tuple[Floats, Floats | None]]]:
    positions = {} if positions is None else positions
    rotations = {} if rotations is None else rotations
    check_type("collider_positions", positions, Mapping, "a dict of names and positions")
    check_type("collider_rotations", rotations, Mapping, "a dict of names and rotations")
    unplaced = rotations.keys() - positions.keys()
    if unplaced:
        raise InputError(f"`collider_rotations` has `{unplaced.pop()}`, so `collider_positions` must have it too")
    return [(text("name", name), _poses(rows, position, rotations.get(name))) for name, position in positions.items()]
