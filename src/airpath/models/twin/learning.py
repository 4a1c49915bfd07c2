"""Learning the networks' weights with JAX. Nothing else imports it."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from airpath.core.arrays import Array, Indices, Mask
from airpath.models.twin.lesson import Lesson
from airpath.models.twin.network import Block, Network, Tensor

# Before JAX loads. Each member has a thread, so the weights do not depend on the number of cores.
os.environ["JAX_PLATFORMS"] = "cpu"
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"

import jax
import jax.numpy as jnp
import optax

MEMBERS = 4
ROUNDS, STEPS = 20, 200  # the weights are judged after each round
BATCH = 4608  # samples in a step
PEAK_RATE = 1e-2
ROBUST = 0.05  # scales; a larger error counts by its size, and not by its square
TRIM_WEIGHT = 0.03
JUDGED_BATCHES = 4
TURNS, MEMORY = 10, 0.98  # steps between turns of the axes; share of their sums kept in a step


def learn(
    network: Network, lesson: Lesson, seed: int, cores: int, report: Callable[[str], None]
) -> Array:
    """(member, weight)."""
    schedule = optax.warmup_cosine_decay_schedule(
        0, PEAK_RATE, STEPS, ROUNDS * STEPS, PEAK_RATE / 300
    )
    adam = optax.adam(schedule, b1=0.95, b2=0.98)
    data = tuple(jnp.asarray(one, jnp.float32) for one in (lesson.features, lesson.targets))
    loss = partial(_loss, network, lesson)
    trains, judges = jnp.asarray(lesson.trains), jnp.asarray(lesson.judges)

    @jax.jit
    def one_round(state: Tensor, data: Tensor, counted: Tensor, batches: Tensor) -> Tensor:
        """Adam, along the main axes of each matrix's gradients (SOAP: Vyas and others, 2024)."""

        def step(state: Tensor, starts: Tensor) -> Tensor:
            weights, memory, sums, axes = state
            slope = jax.grad(loss)(weights, data, counted, starts)
            slopes = _matrices(network, slope / jnp.maximum(jnp.linalg.norm(slope), 1))
            sums = [
                (MEMORY * left + g @ g.T, MEMORY * right + g.T @ g)
                for g, (left, right) in zip(slopes, sums, strict=True)
            ]
            turned = [a.T @ g @ b for g, (a, b) in zip(slopes, axes, strict=True)]
            changes, memory = adam.update(turned, memory)
            back = [(a @ c @ b.T).ravel() for c, (a, b) in zip(changes, axes, strict=True)]
            return (weights + jnp.concatenate(back), memory, sums, axes), None

        def stretch(state: Tensor, batches: Tensor) -> Tensor:
            weights, memory, sums, axes = jax.lax.scan(step, state, batches)[0]
            return (weights, memory, sums, jax.tree.map(_turned, sums, axes)), None

        return jax.lax.scan(stretch, state, batches.reshape(-1, TURNS, batches.shape[1]))[0]

    judged = jax.jit(loss)
    count = max(min(BATCH, int(lesson.trains.sum())) // (3 * lesson.warm), 2)
    probes = _drawn(lesson, lesson.judges, np.random.default_rng(0), (JUDGED_BATCHES * count,))

    def member(index: int) -> Array:
        random = np.random.default_rng([seed, index])
        weights = jnp.asarray(_first_weights(network, lesson, random), jnp.float32)
        matrices = _matrices(network, weights)
        axes = [(jnp.eye(one.shape[0]), jnp.eye(one.shape[1])) for one in matrices]
        state = weights, adam.init(matrices), jax.tree.map(jnp.zeros_like, axes), axes
        seen = [(float(judged(weights, data, judges, probes)), weights)]
        for done in range(1, ROUNDS + 1):
            state = one_round(
                state, data, trains, _drawn(lesson, lesson.trains, random, (STEPS, count))
            )
            seen.append((float(judged(state[0], data, judges, probes)), state[0]))
            if done % 5 == 0:
                report(f"Twin {index + 1} of {MEMBERS}: {100 * done // ROUNDS} % learnt")
        return np.asarray(min(seen, key=lambda entry: entry[0])[1])

    with ThreadPoolExecutor(cores) as pool:
        return np.array([*pool.map(member, range(MEMBERS))])


def _matrices(network: Network, weights: Tensor) -> list[Tensor]:
    return [matrix for block in network.blocks(weights) for matrix in block]


def _turned(sums: Tensor, axes: Tensor) -> Tensor:
    """One step towards the eigenvectors. Each keeps its sign, so that Adam's memory stays valid."""
    q, r = jnp.linalg.qr(sums @ axes + (1e-6 * jnp.trace(sums) + 1e-20) * axes)
    return q * jnp.where(jnp.diag(r) < 0, -1, 1)


def _drawn(
    lesson: Lesson, among: Mask, random: np.random.Generator, shape: tuple[int, ...]
) -> Indices:
    """The starts of windows, each with a row of those in its counted part."""
    chance = lesson.chance * among
    rows = random.choice(len(chance), shape, p=chance / chance.sum())
    starts = rows - random.integers(lesson.warm, 3 * lesson.warm, shape)
    return np.clip(starts, 0, len(chance) - 3 * lesson.warm)


def _loss(
    network: Network, lesson: Lesson, weights: Tensor, data: Tensor, counted: Tensor, starts: Tensor
) -> Tensor:
    """The mean over the states of the logarithm of their errors, so that none drowns another."""
    rows, blocks = jnp.arange(3 * lesson.warm)[:, None] + starts, network.blocks(weights)
    errors = (outputs(blocks, data[0][rows]) - data[1][rows])[lesson.warm :]
    share = counted[rows[lesson.warm :], None]
    size = (share * _robust(errors)).sum(axis=(0, 1)) / (share.sum() + 1)
    if len(lesson.trim_targets):
        rests = outputs(blocks, jnp.asarray(lesson.trim_features[None], jnp.float32))[0]
        size += TRIM_WEIGHT * _robust(rests - lesson.trim_targets).mean(axis=0)
    return jnp.log(size + 1e-7).mean()


def _robust(errors: Tensor) -> Tensor:
    return errors**2 / (1 + jnp.sqrt(1 + (errors / ROBUST) ** 2))


def outputs(blocks: list[Block], z: Tensor) -> Tensor:
    """`z` is (time, window, feature). Each window starts at rest."""

    def through(block: Block, z: Tensor) -> Tensor:
        hidden, linear = jnp.split(z @ block[0], [len(block[2])], axis=-1)
        return linear + jnp.tanh(hidden + block[1]) @ block[2] + block[3]

    def step(h: Tensor, now: Tensor) -> Tensor:
        h = now[0] * h + now[1]
        return h, h

    for block in blocks[:-1]:
        target, gate = jnp.split(through(block, z), 2, axis=-1)
        rate = (1 + jnp.tanh(gate / 2)) / 2
        z = jnp.concatenate([z, jax.lax.scan(step, target[0], (1 - rate, rate * target))[1]], -1)
    return through(blocks[-1], z)


def _first_weights(network: Network, lesson: Lesson, random: np.random.Generator) -> Array:
    """It starts as the base model, with time constants from one sample to most of the warm-up."""
    weights = np.zeros(sum(rows * columns for block in network.shapes for rows, columns in block))
    *layers, readout = blocks = network.blocks(weights)
    for first, hidden, _, _ in blocks:
        first[:] = random.standard_normal(first.shape) * 0.7 / np.sqrt(len(first))
        hidden[:] = 0.5 * random.standard_normal(hidden.shape)
    for first, _, second, bias in layers:
        first[:, -network.lags :] *= 0.1
        second[:, : network.lags] = random.standard_normal((network.units, network.lags)) * 0.1
        bias[0, network.lags :] = -np.log(np.geomspace(0.5, 0.6 * lesson.warm, network.lags))
    readout[0][:, network.units :] = 0
    readout[3][:] = lesson.targets[lesson.trains].mean(axis=0)
    return weights
