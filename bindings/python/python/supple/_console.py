"""Shows the user progress, warnings and notes."""

import logging
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from . import _native
from ._errors import SuppleWarning

# True for a line on stderr, False for nothing, or a function of the stage, its finished pieces and their number.
Progress = bool | Callable[[str, int, int], object]

# In seconds: work that is shorter shows no progress, and a line is drawn anew at most this often.
_PATIENCE = 1.0
_REDRAW = 0.2


class ProgressLine:
    """The progress of one piece of work. Call it as that goes on, and `close` it at the end."""

    def __init__(self, progress: Progress, task: str) -> None:
        if not isinstance(progress, bool) and not callable(progress):
            raise TypeError(f"`progress` must be True, False or a function of (stage, done, total), not {progress!r}")
        self._progress = progress
        self._task = task
        self._start = time.monotonic()
        self._next_draw = self._start + _PATIENCE
        self._stage = ""
        self._width = 0

    def __call__(self, stage: str, done: int, total: int) -> None:
        stage = stage or self._task
        if not isinstance(self._progress, bool):
            self._progress(stage, done, total)
        elif self._progress and time.monotonic() >= self._next_draw and sys.stderr is not None:
            self._draw(stage, done, total)

    def close(self) -> None:
        """Rubs the line out."""
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=sys.stderr, flush=True)

    def _draw(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        self._next_draw = now + _REDRAW
        count = f" {done}/{total}" if total else ""
        line = f"supple: {stage}{count}, {now - self._start:.0f} s"

        # A terminal and a notebook can draw over a line. A log gets one for each stage.
        if sys.stderr.isatty() or "ipykernel" in sys.modules:
            self._width = max(self._width, len(line))
            print(f"\r{line:<{self._width}}", end="", file=sys.stderr, flush=True)
        elif stage != self._stage:
            print(line, file=sys.stderr, flush=True)
        self._stage = stage


@contextmanager
def long_work(progress: Progress, task: str) -> Iterator[ProgressLine]:
    """Gives the line for work that may take long, and afterwards passes on what that work has logged."""
    line = ProgressLine(progress, task)
    try:
        with quiet_drivers():
            yield line
    finally:
        line.close()
        pass_on_messages()


@contextmanager
def quiet_drivers() -> Iterator[None]:
    """Without this variable, Mesa prints an error of its own on every machine that has no desktop."""
    is_missing = sys.platform == "linux" and "XDG_RUNTIME_DIR" not in os.environ
    if is_missing:
        os.environ["XDG_RUNTIME_DIR"] = tempfile.gettempdir()
    try:
        yield
    finally:
        if is_missing:
            os.environ.pop("XDG_RUNTIME_DIR", None)


def pass_on_messages() -> None:
    """Issues the warnings that the library has logged, and gives its notes to the logger `supple`."""
    for is_warning, text in _native.take_messages():
        if is_warning:
            warn(text)
        else:
            logging.getLogger("supple").info(text)


def warn(text: str) -> None:
    """Issues a warning at the line of the user's that has led to it."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] in ("supple", "contextlib"):
        frame = frame.f_back
        level += 1
    warnings.warn(text, SuppleWarning, stacklevel=level)
