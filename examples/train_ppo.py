"""Trains PPO to steer one aircraft through traffic, and writes policy.zip.

It needs the extra `rl` and Stable-Baselines3. docs/tutorial-learning.md goes on from there.
"""

import argparse
import time

import gymnasium
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

from atcsim.rl import ContinuousAction

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=100_000)
parser.add_argument("--seed", type=int, default=0)
arguments = parser.parse_args()


def sector() -> gymnasium.Env:
    headings_only = ContinuousAction(speed=False, levels=0)
    return gymnasium.make("atcsim/Sector-v0", aircraft=16, step_s=20, action=headings_only)


# The network is too small to gain from more threads.
torch.set_num_threads(1)
model = PPO(
    "MlpPolicy",
    make_vec_env(sector, n_envs=16, seed=arguments.seed),
    n_steps=128,
    batch_size=512,
    learning_rate=lambda remaining: 1e-3 * remaining,
    gamma=0.95,
    gae_lambda=0.9,
    policy_kwargs={"log_std_init": -0.7},
    seed=arguments.seed,
    verbose=1,
)
model.learn(arguments.steps)
model.save("policy.zip")
print(f"Wrote policy.zip after {time.process_time():.0f} CPU seconds.")
