"""Keeps each measurement's result in a folder, so that a new start goes on where the last one ended."""

import json
import time
from dataclasses import dataclass
from pathlib import Path

from measurement import Measurement, Result
from program import Skipped, Supple


@dataclass(frozen=True)
class Results:
    supple: Supple

    def path(self, measurement: Measurement) -> Path:
        return self.supple.folder / "results" / f"{measurement.name}.json"

    def has(self, measurement: Measurement) -> bool:
        return self.path(measurement).exists()

    def read(self, measurement: Measurement) -> Result:
        return dict(json.loads(self.path(measurement).read_text()))

    def obstacle(self, measurement: Measurement) -> str | None:
        """Why it cannot be made here, if that is known before trying."""
        reasons = (need(self.supple) for need in measurement.needs)
        return next(filter(None, reasons), None)

    def make(self, measurement: Measurement) -> Result:
        """Measures and saves, after the training that it needs."""
        if reason := self.obstacle(measurement):
            raise Skipped(reason)
        training = measurement.training
        if training and not self.has(training):
            self.make(training)

        start = time.perf_counter()
        result = measurement.measure(self.supple)
        result["measurement_seconds"] = time.perf_counter() - start
        if training:
            result["training"] = self.read(training)

        # A start that is interrupted leaves no half of a file.
        draft = self.supple.path("scratch", "result.json")
        draft.write_text(json.dumps(result, indent=1))
        self.path(measurement).parent.mkdir(parents=True, exist_ok=True)
        draft.replace(self.path(measurement))
        return result
