"""Training, comparing with full order, and the GPUs that there are."""

import json
from collections.abc import Iterable
from typing import Any, Literal

from . import _native
from ._arguments import Path, body_index, count_of, path_of, paths_of, text
from ._console import Progress, long_work, quiet_drivers
from ._files import Model
from ._scene import Models, Scene, with_choices

# A hardware GPU or else the CPU; any adapter, software too; and the double-precision reference.
Backend = Literal["auto", "gpu", "cpu"]


def train(
    scene: Scene,
    method: str | None = None,
    *,
    body: str | None = None,
    samples: Path | None = None,
    progress: Progress = True,
) -> Model:
    """Trains the model of a `body`, by `method`, or else by the scene's, or else by `pca`.

    Finished samples are kept in the folder `samples` until the model is made, so a training that was interrupted goes on
    from them. `progress` is True for a line on stderr, False, or a function of (stage, done, total).
    """
    native = with_choices(scene, method)
    folder = None if samples is None else path_of("samples", samples)
    with long_work(progress, "training") as line:
        return Model(_native.train(native, body_index(body, scene.bodies), folder, line))


def compare(
    scene: Scene,
    method: str | None = None,
    *,
    model: Models | None = None,
    backend: Backend = "auto",
    steps: int | None = None,
    realign: bool = False,
    out: Path | Iterable[Path] = (),
    progress: Progress = True,
) -> dict[str, Any]:
    """Runs a scene beside full order, and returns the JSON of `supple compare`, with its `error` and `speedup`.

    `out` takes `.png` and `.gif` files of both runs side by side. With `realign`, the method takes on the state of full
    order after each step, so the error is that of the steps alone. The other arguments are those of `Simulation`.
    """
    native = with_choices(scene, method, model)
    count = native.steps(None if steps is None else count_of("steps", steps))
    with long_work(progress, "setting up") as line:
        found = _native.compare(native, text("backend", backend), count, bool(realign), paths_of("out", out), line)
    return dict(json.loads(found))


def adapters() -> list[dict[str, Any]]:
    """The `name`, `backend` and `driver` of each usable GPU adapter, and whether it is `software`. The first is preferred."""
    with quiet_drivers():
        return list(json.loads(_native.adapters()))
