"""Trained models and saved states."""

from collections.abc import Callable

from . import _native
from ._arguments import Path, check_type, path_of


class Model:
    """What `train` has learned about one body. It serves that mesh, material and set of pins wherever they are placed."""

    def __init__(self, native: _native.Model) -> None:
        check_type("native", native, _native.Model, "from Supple: use `supple.train` or `Model.load`")
        self._native = native

    @staticmethod
    def load(path: Path) -> "Model":
        """Reads a model file, as `supple train` writes it. One that is damaged, or from a later release, is refused."""
        return Model(_native.Model.load(path_of("path", path)))

    @staticmethod
    def from_bytes(data: bytes) -> "Model":
        """Reads the contents of a model file."""
        check_type("data", data, bytes, "bytes")
        return Model(_native.Model.from_bytes(data))

    def save(self, path: Path) -> None:
        """Writes a model file. An older file of that name stays whole until the new one is."""
        self._native.save(path_of("path", path))

    def to_bytes(self) -> bytes:
        """The contents of its file."""
        return self._native.to_bytes()

    @property
    def method(self) -> str:
        """The method that it is for."""
        return self.metadata.get("method", "")

    @property
    def held_out_error(self) -> float:
        """Its error against full order on runs that it did not learn from, as a share of their motion. NaN for `auto`."""
        return self._native.held_out_error()

    @property
    def metadata(self) -> dict[str, str]:
        """That of its file: method, fingerprints, settings and seed."""
        return self._native.metadata()

    def __reduce__(self) -> tuple[Callable[[bytes], "Model"], tuple[bytes]]:
        return Model.from_bytes, (self.to_bytes(),)

    def __repr__(self) -> str:
        return f"<supple.Model of {self.method}, held-out error {self.held_out_error:.3g}>"


class State:
    """All that changes as a `Simulation` runs, with what has been set. It serves the same scene on either backend."""

    def __init__(self, native: _native.State) -> None:
        check_type("native", native, _native.State, "from Supple: use `Simulation.save` or `State.load`")
        self._native = native

    @staticmethod
    def load(path: Path) -> "State":
        """Reads a state's file. One that is damaged, or from a later release, is refused."""
        return State(_native.State.load(path_of("path", path)))

    @staticmethod
    def from_bytes(data: bytes) -> "State":
        """Reads the contents of a state's file."""
        check_type("data", data, bytes, "bytes")
        return State(_native.State.from_bytes(data))

    def save(self, path: Path) -> None:
        """Writes a state's file. An older file of that name stays whole until the new one is."""
        self._native.save(path_of("path", path))

    def to_bytes(self) -> bytes:
        """The contents of its file."""
        return self._native.to_bytes()

    def __reduce__(self) -> tuple[Callable[[bytes], "State"], tuple[bytes]]:
        return State.from_bytes, (self.to_bytes(),)
