"""Pictures that a notebook shows."""

import base64
import pathlib
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field

from ._arguments import Path, path_of


@dataclass(frozen=True)
class Picture:
    """A PNG or a GIF. A notebook shows it inline."""

    format: str
    """`png` or `gif`."""
    data: bytes = field(repr=False)
    """The contents of its file."""

    def save(self, path: Path) -> None:
        """Writes its file."""
        pathlib.Path(path_of("path", path)).write_bytes(self.data)

    def _repr_png_(self) -> bytes | None:
        return self.data if self.format == "png" else None

    def _repr_html_(self) -> str | None:
        # Not every notebook takes a GIF as an image, and all take HTML.
        if self.format == "png":
            return None
        return f'<img alt="A simulation" src="data:image/gif;base64,{base64.b64encode(self.data).decode()}">'


def picture_by(write: Callable[[pathlib.Path], object], format: str) -> Picture:
    """The picture that `write` puts in a file of this `format`."""
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder, f"picture.{format}")
        write(path)
        return Picture(format, path.read_bytes())
