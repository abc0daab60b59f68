"""The examples, and the Python in the README and the docs."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import reach
import supple
from scenes import REPOSITORY


def python_in(page: str) -> str:
    """The blocks of Python on a `page`, one after another."""
    blocks = re.findall(r"```python\n(.*?)```", (REPOSITORY / page).read_text(), re.DOTALL)
    assert blocks
    return "\n".join(blocks)


@pytest.mark.parametrize("page", ["README.md", "docs/guide/python.md"])
def test_a_page_runs_with_no_gpu_driver_and_no_warning(page: str, tmp_path: Path) -> None:
    no_drivers = os.environ | {"WGPU_BACKEND": "vulkan", "VK_ICD_FILENAMES": os.devnull, "VK_DRIVER_FILES": os.devnull}
    script = f"{python_in(page)}\nassert not supple.adapters()"
    subprocess.run([sys.executable, "-W", "error", "-c", script], cwd=tmp_path, env=no_drivers, check=True)


def test_the_finger_learns_to_reach() -> None:
    env = reach.ReachEnv(128, "cpu")
    env.reset(seed=1)
    untrained = reach.mean_miss(env, np.zeros((3, 10)))
    *_, policy = reach.learn(env, rounds=10)
    assert reach.mean_miss(env, policy) < untrained / 3


def test_a_finger_whose_episode_ends_begins_the_next_alone() -> None:
    env = reach.ReachEnv(2, "cpu")
    env.reset(seed=0)
    pull = np.array([[1.0, -1, -1], [-1, 1, -1]])
    env.step(pull)
    env._steps[0] = reach.EPISODE_STEPS
    observations, _, _, truncated, _ = env.step(pull)
    assert truncated.tolist() == [True, False]
    later, rewards, *_ = env.step(pull)
    assert env.observation_space.contains(later)
    assert (later[:, :3] != observations[:, :3]).any(axis=1).tolist() == [True, False]
    assert rewards[0] == 0
    assert env.simulation.times() == pytest.approx([0, 0.06])


def test_the_notebook_shows_a_body_inline(monkeypatch: pytest.MonkeyPatch) -> None:
    folder = Path(reach.__file__).parent
    monkeypatch.chdir(folder)
    names: dict[str, Any] = {}
    shown = []
    for cell in json.loads((folder / "finger.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            *statements, last = "".join(cell["source"]).splitlines()
            exec("\n".join(statements), names)  # noqa: S102
            shown.append(eval(last, names))
    assert shown[0]._repr_png_().startswith(b"\x89PNG")
    assert isinstance(shown[1], supple.Picture)
    assert "data:image/gif;base64,R0lGOD" in str(shown[1]._repr_html_())
