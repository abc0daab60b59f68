"""The shipped model of `adaptive` under other settings, in its paper's measure and in free runs."""

from collections.abc import Iterator
from functools import partial

from cells import code, percent
from measurement import Measurement, Result, Row, Table, series
from program import Supple
from scenes import demo, edited
from timing import NO_ESTIMATE

SCENES = ("adaptive-compress", "adaptive-bend", "adaptive-stretch", "adaptive-twist")
SETTINGS: dict[str, dict[str, object]] = {
    "default": {},
    "no network": {"body.adaptive.network": False},
    "`blend` 0": {"body.adaptive.blend": 0.0},
    "`blend` 1": {"body.adaptive.blend": 1.0},
}
FREE_SETTINGS = ("default", "no network")


def measure(scene: str, supple: Supple) -> Result:
    def error(setting: str, *flags: str) -> float:
        variant = edited(supple, demo(scene), SETTINGS[setting])
        return float(supple.report("compare", variant, "--backend", "cpu", *NO_ESTIMATE, *flags)["error"])

    return {
        "scene": scene,
        "online": [error(setting, "--realign") for setting in SETTINGS],
        "free": [error(setting) for setting in FREE_SETTINGS],
    }


def rows(results: list[Result]) -> Iterator[Row]:
    for result in results:
        yield code(result["scene"]), *map(percent, result["online"]), *map(percent, result["free"])


HEADER = ("scene", *(f"online: {setting}" for setting in SETTINGS), *(f"free: {setting}" for setting in FREE_SETTINGS))
RUNS = Measurement("adaptive", series(partial(measure, scene) for scene in SCENES))
TABLES = [Table("adaptive", HEADER, [RUNS], rows)]
