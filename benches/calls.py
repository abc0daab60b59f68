"""What a call from Python costs, and how time and memory grow with the instances.

    pip install ./bindings/python
    python benches/calls.py [cpu|gpu] [--json FILE]

Memory is read from /proc, so it needs Linux.
"""

import argparse
import json
import multiprocessing
import resource
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import supple

# The cheapest step that there is, in which a call shows most.
SPECK = """
[[body]]
mesh = { shape = "box", size = [0.1, 0.02], cells = 20 }
pin = [{ box = [[-1, -1], [-0.05, 1]] }]
method = "modal"
train.size = 2
"""
CALLS = 20_000
ROUNDS = 10
CROWDS = (1_000, 10_000)
CROWD_STEPS = 32


def microseconds(call: Callable[[], object], times: int) -> float:
    """The mean of a `call`."""
    start = time.perf_counter()
    for _ in range(times):
        call()
    return 1e6 * (time.perf_counter() - start) / times


def time_calls() -> dict[str, float]:
    """The microseconds of each call, and of the same steps in one call, by turns."""
    simulation = supple.Simulation(supple.Scene.from_toml(SPECK), "cpu", estimate_every=0)
    field = np.array([0.0, -1.0])
    calls: dict[str, Callable[[], object]] = {
        "step()": simulation.step,
        "set_field()": lambda: simulation.set_field(field),
        "positions()": simulation.positions,
    }
    rounds = []
    for _ in range(ROUNDS):
        within = microseconds(lambda: simulation.step(CALLS), 1) / CALLS
        rounds.append([within, *(microseconds(call, CALLS) for call in calls.values())])
    within, *means = np.mean(rounds, axis=0)
    print(f"a step within step({CALLS}): {within:.1f} µs; a call adds {means[0] - within:.1f} µs")
    print(", ".join(f"{name} {mean:.1f} µs" for name, mean in zip(calls, means, strict=True)))
    return {"a step within step(n)": within, **dict(zip(calls, means, strict=True))}


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def time_crowd(backend: supple.Backend, count: int) -> tuple[float, float]:
    """The mean milliseconds in which instances that all differ are steered, stepped and read; and the megabytes they add."""
    warnings.filterwarnings("ignore", ".*too stiff")
    scene = supple.Scene.load(Path(__file__).parent / "peers/finger.toml")
    random = np.random.default_rng(0)

    # A small crowd loads what any crowd needs.
    small = supple.Simulation(scene, backend, 2, method="pca")
    small.step(CROWD_STEPS)
    before = resident_megabytes()

    simulation = supple.Simulation(scene, backend, count, method="pca")
    simulation.set_stiffness_factor(random.uniform(1, 2, count))
    simulation.set_start(translation=random.normal(size=(count, 3)), velocity=np.outer(random.random(count), [0, 0.1, 0]))

    def turn() -> None:
        simulation.set_field(np.outer(random.normal(size=count), [0, 1, 0]))
        simulation.step()
        simulation.positions(vertices=-1)

    turn()
    return microseconds(turn, CROWD_STEPS) / 1e3, resident_megabytes() - before


def time_crowds(backend: supple.Backend) -> list[dict[str, float]]:
    # Each crowd gets a new process, so that it takes no memory that another has freed.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        rounds = [[pool.apply(time_crowd, (backend, count)) for count in CROWDS] for _ in range(3)]
    means = np.mean(rounds, axis=0)
    crowds = []
    for count, (milliseconds, megabytes) in zip(CROWDS, means, strict=True):
        crowds.append({"instances": count, "milliseconds": milliseconds, "megabytes": megabytes})
        print(f"{count} instances: {milliseconds:.1f} ms a step, {megabytes:.0f} MB")
    time_ratio, memory_ratio = means[1] / means[0]
    print(f"{time_ratio:.1f} times the time, {memory_ratio:.1f} times the memory")
    return crowds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("backend", nargs="?", choices=("cpu", "gpu"), default="cpu")
    parser.add_argument("--json", type=Path, metavar="FILE", help="the figures")
    arguments = parser.parse_args()

    warnings.filterwarnings("ignore", ".*too stiff")
    calls = time_calls() if arguments.backend == "cpu" else {}
    crowds = time_crowds(arguments.backend)
    if arguments.json:
        arguments.json.write_text(json.dumps({"calls": calls, "crowds": crowds}))


if __name__ == "__main__":
    main()
