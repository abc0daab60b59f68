"""A training, as a measurement that others need."""

from collections.abc import Callable, Sequence
from pathlib import Path

from measurement import Measurement, Result
from needs import Need
from program import Supple


def training(name: str, scene_of: Callable[[Supple], Path], method: str, needs: Sequence[Need] = ()) -> Measurement:
    """Its result is the report of `supple train`."""

    def train(supple: Supple) -> Result:
        return supple.report("train", scene_of(supple), "--method", method, "--out", model_path(supple, name))

    return Measurement(name, train, needs)


def model_path(supple: Supple, name: str) -> Path:
    """Where the training of that name leaves its model."""
    return supple.path("models", f"{name}.safetensors")
