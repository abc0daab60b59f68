"""A soft finger learns to reach a target: a Gymnasium vector environment, and a short optimiser.

    pip install gymnasium
    python reach.py [FILM.gif]
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

import supple

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Those of finger.toml, in m and N.
LENGTH = 0.1
CABLES = ("a", "b", "c")
MOST_TENSION = 5.0
# Targets are where the tip would be if the finger bent into an arc of between these angles, in radians.
BENDS = (0.15, 0.6)
STIFFNESS_FACTORS = (0.8, 1.25)
# An episode ends when the tip is this near, in m, and slower than this, in m/s; or else after so many steps.
REACHED = 0.002
STILL = 0.01
EPISODE_STEPS = 30
# The observed lengths are in units of this, so that they are near 1.
UNIT = 0.02


class ReachEnv(VectorEnv[Floats, Floats, Any]):
    """Many fingers in one simulation. Each has its own target and its own stiffness, and is reset alone.

    An action has a number from -1 to 1 for each cable, from slack to its greatest tension. An observation has the target,
    the way from the tip to it, and the tip's move in the last step. The reward is minus the distance.
    """

    def __init__(self, num_envs: int, backend: supple.Backend = "auto") -> None:
        scene = supple.Scene.load(Path(__file__).with_name("finger.toml"))
        self.simulation = supple.Simulation(scene, backend, instances=num_envs)
        self.num_envs = num_envs
        self.metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}
        self.single_action_space = Box(-1.0, 1.0, (len(CABLES),), np.float64)
        self.single_observation_space = Box(-np.inf, np.inf, (9,), np.float64)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_space = batch_space(self.single_observation_space, num_envs)

        rest = self.simulation.mesh().vertices
        self._tip_vertices = np.flatnonzero(rest[:, 1] > rest[:, 1].max() - 1e-9)
        self._rest_tip = rest[self._tip_vertices].mean(axis=0)
        self._tips = np.zeros((num_envs, 3))
        self._targets = np.zeros((num_envs, 3))
        self._steps = np.zeros(num_envs, int)
        self._has_ended = np.zeros(num_envs, bool)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Floats, dict[str, Any]]:
        """Begins an episode for every finger. With the option `groups`, only so many episodes differ, and they repeat."""
        super().reset(seed=seed)
        self._begin(np.ones(self.num_envs, bool), (options or {}).get("groups", self.num_envs))
        self._has_ended = np.zeros(self.num_envs, bool)
        return self._observe(np.zeros_like(self._tips)), {}

    def step(self, actions: Floats) -> tuple[Floats, Floats, Mask, Mask, dict[str, Any]]:
        """Takes a step of every finger. One whose episode has ended begins the next in its place."""
        # Pull the cables, and find the tips.
        tensions = MOST_TENSION * (np.clip(actions, -1, 1) + 1) / 2
        for cable, tension in zip(CABLES, tensions.T, strict=True):
            self.simulation.set_tension(cable, tension)
        self.simulation.step()
        tips = self.simulation.positions(vertices=self._tip_vertices).mean(axis=1) - self._rest_tip
        moves = tips - self._tips
        self._tips = tips
        self._steps += 1

        # Begin anew where the last step ended an episode.
        is_new = self._has_ended
        if is_new.any():
            self._begin(is_new, int(is_new.sum()))
            moves[is_new] = 0

        distances = np.linalg.norm(self._targets - self._tips, axis=1)
        terminated = (distances < REACHED) & (np.linalg.norm(moves, axis=1) < STILL * self.simulation.dt)
        truncated = self._steps >= EPISODE_STEPS
        self._has_ended = terminated | truncated
        return self._observe(moves), np.where(is_new, 0.0, -distances / UNIT), terminated, truncated, {"distance": distances}

    def _begin(self, chosen: Mask, groups: int) -> None:
        """Resets the `chosen` fingers, which take turns with so many new targets and stiffnesses."""
        turns = np.arange(chosen.sum()) % groups
        bends = self.np_random.uniform(*BENDS, groups)[turns]
        headings = self.np_random.uniform(0, 2 * np.pi, groups)[turns]
        sideways = LENGTH * (1 - np.cos(bends)) / bends
        drops = LENGTH * (np.sin(bends) / bends - 1) - 0.002
        self._targets[chosen] = np.column_stack([sideways * np.cos(headings), drops, sideways * np.sin(headings)])
        self._tips[chosen] = 0
        self._steps[chosen] = 0
        self.simulation.reset(chosen)
        self.simulation.set_stiffness_factor(self.np_random.uniform(*STIFFNESS_FACTORS, groups)[turns], instances=chosen)

    def _observe(self, moves: Floats) -> Floats:
        return np.hstack([self._targets / UNIT, (self._targets - self._tips) / UNIT, moves / UNIT])


def play(env: ReachEnv, policies: Floats, groups: int) -> tuple[Floats, Floats]:
    """The reward and the last distance of one episode of each finger. A policy is a matrix on the observation and a 1."""
    observations, _ = env.reset(options={"groups": groups})
    totals = np.zeros(env.num_envs)
    distances = np.zeros(env.num_envs)
    is_playing = np.ones(env.num_envs, bool)
    while is_playing.any():
        features = np.column_stack([observations, np.ones(env.num_envs)])
        observations, rewards, terminated, truncated, info = env.step(np.einsum("nij,nj->ni", policies, features))
        totals[is_playing] += rewards[is_playing]
        distances[is_playing] = info["distance"][is_playing]
        is_playing &= ~(terminated | truncated)
    return totals, distances


def learn(env: ReachEnv, rounds: int, episodes: int = 4, seed: int = 0) -> Iterator[Floats]:
    """Yields the policy after each round of a random search, which tries changes and their opposites on the same `episodes`."""
    random = np.random.default_rng(seed)
    env.reset(seed=seed)
    policy = np.zeros((len(CABLES), 10))
    for done in range(rounds):
        spread = 0.15 * (1 - 0.8 * done / rounds)
        changes = spread * random.standard_normal((env.num_envs // (2 * episodes), *policy.shape))
        trials = np.repeat(policy + np.concatenate([changes, -changes]), episodes, axis=0)
        forward, backward = play(env, trials, episodes)[0].reshape(2, len(changes), episodes).mean(axis=2)

        # Go along each change by how much better it did than its opposite.
        gains = forward - backward
        policy = policy + np.tensordot(gains / gains.std(), changes, 1) / np.sqrt(len(changes)) / 2
        yield policy


def mean_miss(env: ReachEnv, policy: Floats) -> float:
    """How far from new targets the tips end, in m."""
    return float(play(env, np.broadcast_to(policy, (env.num_envs, *policy.shape)), env.num_envs)[1].mean())


def main() -> None:
    """Learns, and films one finger if a file is named."""
    env = ReachEnv(256)
    policy = np.zeros((len(CABLES), 10))
    print(f"untrained: the tips end {1e3 * mean_miss(env, policy):.1f} mm from their targets")
    for done, policy in enumerate(learn(env, rounds=60), 1):
        if done % 10 == 0:
            print(f"round {done}: {1e3 * mean_miss(env, policy):.1f} mm")
    print(f"the reduced finger was an estimated {100 * env.simulation.statistics()['error_estimate']:.1f} % off full order")
    if len(sys.argv) > 1:
        with env.simulation.record(sys.argv[1], instances=0, steps=4 * EPISODE_STEPS):
            for _ in range(4):
                mean_miss(env, policy)


if __name__ == "__main__":
    main()
