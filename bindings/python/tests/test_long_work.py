"""Long work leaves other threads running, shows its progress, and obeys Ctrl-C."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import supple
from scenes import block

# Each would take hours.
ENDLESS = {
    "step": "supple.Simulation(scene, 'cpu', progress=show).step(10**9)",
    "train": "supple.train(scene, 'pca', progress=show)",
    "set up": "supple.Simulation(scene, 'cpu', method='pca', progress=show)",
    "compare": "supple.compare(scene, 'full', backend='cpu', steps=10**9, progress=show)",
}
SCRIPT = """
import signal
import supple
# A job in the background inherits an ignored SIGINT, and Python then sets no handler.
signal.signal(signal.SIGINT, signal.default_int_handler)
body = dict(mesh=dict(shape='disc', radius=0.1, cells=500), angular_velocity=9, train=dict(runs=10**6))
scene = supple.Scene.from_dict(dict(body=body, gravity=[0, 0]))
def show(stage, done, total):
    if total:
        print(stage, flush=True)
try:
    {work}
except KeyboardInterrupt:
    simulation = supple.Simulation(scene, 'cpu')
    simulation.step()
    print('went on to', simulation.time)
"""


@pytest.mark.parametrize("work", ENDLESS.values(), ids=ENDLESS.keys())
def test_ctrl_c_ends_it_and_python_goes_on(work: str) -> None:
    line = [sys.executable, "-c", SCRIPT.format(work=work)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout is not None and child.stdout.readline(), "there was no progress"
            child.send_signal(signal.SIGINT)
            output, errors = child.communicate(timeout=120)
        finally:
            child.kill()
    assert output.endswith("went on to 0.01\n")
    assert (child.returncode, errors) == (0, "")


@pytest.mark.parametrize("call", [supple.Simulation.step, supple.Simulation.stresses, supple.Simulation.save])
def test_another_thread_runs_within_one_call(call: Callable[[supple.Simulation], object]) -> None:
    simulation = supple.Simulation(block(), "cpu", 200)
    has_run = threading.Event()
    may_run = threading.Event()

    def run_when_allowed() -> None:
        may_run.wait()
        has_run.set()

    other = threading.Thread(target=run_when_allowed)

    # With no switch by time, the other thread runs only if a call gives up the GIL.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        other.start()
        may_run.set()
        for _ in range(100):
            if not has_run.is_set():
                call(simulation)
        assert has_run.is_set()
    finally:
        sys.setswitchinterval(interval)
        other.join()


def test_threads_take_turns_with_one_simulation(crowd: supple.Simulation) -> None:
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(crowd.step, [2] * 12))
    assert crowd.time == pytest.approx(0.24)


def test_progress_is_a_line_on_stderr_unless_it_is_off(capsys: pytest.CaptureFixture[str], monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("supple._console._PATIENCE", 0)
    for progress in (False, True):
        supple.Simulation(block(), "cpu", progress=progress).step(3)
        assert ("supple: stepping" in capsys.readouterr().err) == progress


def stepped_positions(scene: supple.Scene) -> np.ndarray:
    simulation = supple.Simulation(scene, "cpu", 4)
    simulation.step(2)
    return simulation.positions()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_has_threads_of_its_own() -> None:
    expected = stepped_positions(block())
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(stepped_positions, (block(),)).get(timeout=120), expected)
