"""A scene in motion."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

from . import _native
from ._arguments import Choice, Path, check_type, count_of, paths_of, text
from ._console import Progress, ProgressLine, long_work, pass_on_messages
from ._controls import Controls
from ._crowd import Selection
from ._errors import InputError, SolveError
from ._files import State
from ._picture import Picture, picture_by
from ._readouts import Readouts
from ._scene import Models, Scene, with_choices
from ._studies import Backend

# The steps from one look for warnings to the next, if nothing is read. On a GPU a look has to wait.
_WATCH_STEPS = 64


class Simulation(Controls, Readouts):
    """A scene in motion, in many instances that each can be steered and reset alone.

    Every control takes one value for all instances, or an array with a row for each. It replaces the scene's keys, and
    holds until it is set again or the instance is reset. A call that fails sets nothing.

    Every read returns new arrays, with a first axis for the instances. On a GPU it waits for the steps so far.

    Both take `instances`, which picks some: an index, a list, a slice or a mask. `body` is a name, and can be left out if
    the scene has one body. Positions and vectors are in the world, and have `dimension` numbers. A rotation is a quaternion
    (x, y, z, w). In 2D, rotations and angular rates are single numbers, in radians.
    """

    def __init__(
        self,
        scene: Scene,
        backend: Backend = "auto",
        instances: int | None = None,
        *,
        method: str | None = None,
        model: Models | None = None,
        estimate_every: int | None = None,
        progress: Progress = True,
    ) -> None:
        """Reads the scene's files and prepares its solvers. A model that is missing is trained, or taken from the cache.

        Args:
            scene: What to simulate.
            backend: `"auto"` is a hardware GPU or else the CPU, `"gpu"` any adapter, and `"cpu"` the reference.
            instances: So many copies of the whole scene, all in the same place. By default the bodies have the
                `instances` that the scene gives them.
            method: That of every body, in place of the scene's.
            model: A model or its file for every body, or a dict of those by the names of bodies.
            estimate_every: The steps from one estimate of a reduced body's error to the next; 0 for none.
            progress: For long work, True shows a line on stderr and False nothing. A function gets (stage, done, total).
        """
        self._scene = with_choices(scene, method, model, estimate_every)
        count = None if instances is None else count_of("instances", instances, least=1)
        with long_work(progress, "setting up") as line:
            super().__init__(_native.Simulation(self._scene, text("backend", backend), count, line))
        self._progress = progress
        self._recorders: list[_native.Recorder] = []
        self._watch()

    @property
    def time(self) -> float:
        """The seconds since the whole simulation began or was reset. `times` has those of each instance."""
        return self._native.time()

    @property
    def dt(self) -> float:
        """The length of a step, in seconds."""
        return self._scene.dt()

    @property
    def backend(self) -> str:
        """Where it runs: `"cpu"` or `"gpu"`."""
        return self._native.backend()[0]

    @property
    def adapter(self) -> str:
        """The name of its GPU, or `"cpu"`."""
        return self._native.backend()[1]

    def step(self, steps: int = 1) -> None:
        """Advances every instance by so many `steps` of `dt`, or a static scene to its equilibrium.

        On a GPU it may return before they are done. Ctrl-C stops it between two steps. If an instance diverges, this or
        the next read raises `SolveError`, and `failed` tells which to reset.
        """
        if type(steps) is int and steps == 1:
            self._advance(1)
            return

        total = count_of("steps", steps)
        line = ProgressLine(self._progress, "stepping")
        done = 0
        try:
            while done < total:
                done += self._advance(total - done)
                line("", done, total)
        finally:
            line.close()

    def wait(self) -> None:
        """Blocks until the GPU has finished every step."""
        self._native.wait()

    def reset(self, instances: Choice = None, *, body: str | None = None) -> None:
        """Puts all or some `instances` back at their start, and forgets their controls. Starts and factors stay.

        The clock of each begins again, and so do the scene's keys as it sees them. The others go on undisturbed.
        """
        self._catch_up()
        if instances is None and body is None:
            self._native.reset()
        else:
            self._controls.reset(self._of_scene(body, instances)[0])

    def save(self) -> State:
        """The state after the steps so far, with all that has been set."""
        self._catch_up()
        return State(self._native.save())

    def restore(self, state: State) -> None:
        """Goes back to a saved `state` of the same bodies, instances and models, or else fails and changes nothing."""
        check_type("state", state, State, "a supple.State, as `save` and `State.load` give")
        self._catch_up()
        self._native.restore(state._native)

    @contextmanager
    def record(self, out: Path | Iterable[Path], *, instances: Choice = None, steps: int | None = None) -> Iterator[None]:
        """Writes the present state, and that after each step within a `with` block, to one file or several.

        `out` goes by extension: .npy .pvd .vtu .glb .obj .ply .png .gif, or .csv for forces and energy. The files get
        their names when the block ends, and none is written if it raises. Frames have only the given `instances`, with the
        colliders as the first of them sees them. `steps` is about how many there will be, by default the scene's.
        """
        paths = paths_of("out", out)
        selection: Selection = (None, None)
        if instances is not None:
            selection, count = self._of_scene(None, instances)
            if count == 0:
                raise InputError("`instances` picks none, so there is nothing to write")
            if count < self.instances and any(path.lower().endswith(".csv") for path in paths):
                raise InputError("a .csv is of all instances together; leave out `instances`, or use `collider_reaction`")
        expected = self._scene.steps(None if steps is None else count_of("steps", steps))
        recorder = _native.Recorder(self._native, paths, selection, expected)
        self._recorders.append(recorder)
        try:
            yield
            self._catch_up()
        except BaseException:
            recorder.discard()
            raise
        finally:
            self._recorders.remove(recorder)
        recorder.finish()
        pass_on_messages()

    def run(self, steps: int | None = None, *, out: Path | Iterable[Path] = (), instances: Choice = None) -> dict[str, Any]:
        """Takes so many `steps`, by default the scene's, as `supple run` does, and returns the `statistics`.

        `out` and `instances` are those of `record`.
        """
        count = self._scene.steps(None if steps is None else count_of("steps", steps))
        paths = paths_of("out", out)
        with self.record(paths, instances=instances, steps=count) if paths else nullcontext():
            self.step(count)
            return self.statistics()

    def picture(self, instances: Choice = 0) -> Picture:
        """A shaded picture of some `instances` as they are now."""
        return picture_by(lambda path: self._write(path, instances, 0), "png")

    def animate(self, steps: int | None = None, instances: Choice = 0) -> Picture:
        """Takes so many `steps`, by default the scene's, and returns a GIF of some `instances` in real time."""
        count = self._scene.steps(None if steps is None else count_of("steps", steps))
        return picture_by(lambda path: self._write(path, instances, count), "gif")

    def _write(self, path: Path, instances: Choice, steps: int) -> None:
        with self.record(path, instances=instances, steps=steps):
            self.step(steps)

    def _advance(self, most: int) -> int:
        """Takes from one to `most` steps, and returns how many."""
        most = 1 if self._recorders else min(most, _WATCH_STEPS)
        # A step that fails or is interrupted has to be looked at too.
        self._unwatched_steps += 1
        try:
            taken = self._native.step(most)
        except SolveError:
            # The instances that have not failed have taken the step.
            for recorder in self._recorders:
                with suppress(SolveError):
                    recorder.write()
            raise
        self._unwatched_steps += taken - 1
        for recorder in self._recorders:
            recorder.write()
        if self._unwatched_steps >= _WATCH_STEPS:
            self._watch()
        return taken

    def _repr_png_(self) -> bytes:
        return self.picture().data

    def __repr__(self) -> str:
        bodies = ", ".join(f"{body['instances']} of {body['name']} by {body['method']}" for body in self._info)
        return f"<supple.Simulation on {self.adapter} at {self.time:g} s: {bodies}>"
