"""What the parts of a `Simulation` share: its bodies and their instances, and the watch for warnings."""

import json
import re
from contextlib import suppress
from typing import Any

from . import _native
from ._arguments import Choice, Indices, Rows, body_index, indices_of
from ._console import pass_on_messages, warn
from ._errors import InputError, SolveError

# A body's name or None for all, and some instances or None for all.
Selection = tuple[str | None, Indices | None]

# The figures in a warning, which change as a run goes on. Those in the name before the colon do not.
_FIGURES = re.compile(r"\d+(\.\d+)?(e-?\d+)?")


class Crowd:
    """The base of `Simulation`."""

    def __init__(self, native: _native.Simulation) -> None:
        self._native = native
        self._info: list[dict[str, Any]] = json.loads(native.info())
        self._bodies: list[str] = [body["name"] for body in self._info]
        self._counts: set[int] = {body["instances"] for body in self._info}
        self._dimension = native.dimension()
        self._warned: set[tuple[str, str]] = set()
        # Since the last look for warnings.
        self._unwatched_steps = 0

    @property
    def bodies(self) -> list[str]:
        """The names of the bodies."""
        return list(self._bodies)

    @property
    def dimension(self) -> int:
        """2 or 3: the numbers in a vector."""
        return self._dimension

    @property
    def instances(self) -> int:
        """How many each body has. If they differ in that, `info` tells."""
        if len(self._counts) > 1:
            raise InputError("the bodies have different numbers of instances, so give `body`")
        return next(iter(self._counts))

    def _of_body(self, body: str | None, instances: Choice) -> tuple[Selection, int]:
        """Some `instances` of one body, and their number. It needs no name if it is the only one."""
        index = body_index(body, self._bodies)
        return _select(self._bodies[index], instances, self._info[index]["instances"])

    def _of_scene(self, body: str | None, instances: Choice) -> tuple[Selection, int]:
        """The same of every body, unless one is named."""
        return _select(None, instances, self.instances) if body is None else self._of_body(body, instances)

    def _rows(self, count: int) -> Rows:
        return Rows(count, self._dimension)

    def _watch(self) -> None:
        """Issues the warnings that are new. It fails if an instance has."""
        self._unwatched_steps = 0
        self._issue(self._native.warnings())

    def _catch_up(self) -> None:
        """The same if a step has not been looked at, for a call that serves the instances which have not failed."""
        if self._unwatched_steps:
            with suppress(SolveError):
                self._watch()

    def _issue(self, texts: list[str]) -> None:
        pass_on_messages()
        for text in texts:
            subject, _, trouble = text.partition(": ")
            kind = (subject, _FIGURES.sub("", trouble))
            if kind not in self._warned:
                self._warned.add(kind)
                warn(text)


def _select(body: str | None, instances: Choice, count: int) -> tuple[Selection, int]:
    chosen = indices_of("instances", instances, count)
    return (body, chosen), count if chosen is None else len(chosen)
