"""The paper's network (section 3.4): 64, 32 and 16 ReLU units, dropout between them, fitted by Adam."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from app.services.lexis import Floats

HIDDEN = (64, 32, 16)
EPOCHS = 30
_DROPOUT = 0.15
_VALIDATION = 0.1
# The paper gives none of these; they are the defaults of Keras, which it used.
_BATCH = 32
_RATE, _BETA_1, _BETA_2, _EPSILON = 1e-3, 0.9, 0.999, 1e-7

# Weights `[in, out]` and biases.
Layer = tuple[Floats, Floats]


def predict(layers: Sequence[Layer], inputs: Floats) -> Floats:
    """`inputs` is `[example, feature]`."""
    for weights, biases in layers[:-1]:
        inputs = np.maximum(inputs @ weights + biases, 0.0)
    weights, biases = layers[-1]
    outputs: Floats = (inputs @ weights + biases)[:, 0]
    return outputs


def gradients(layers: Sequence[Layer], inputs: Floats, targets: Floats, kept: Sequence[Floats]) -> Floats:
    """Of the mean squared error, flat and in the order of `layers`.

    `kept` multiplies the output of each hidden layer but the last: the dropout masks.
    """
    outputs, slopes = [inputs], []
    for depth, (weights, biases) in enumerate(layers[:-1]):
        summed = outputs[-1] @ weights + biases
        slopes.append((summed > 0) * kept[depth] if depth < len(kept) else summed > 0)
        outputs.append(summed * slopes[-1])
    error = (outputs[-1] @ layers[-1][0] + layers[-1][1] - targets[:, None]) * (2 / len(targets))
    parts = []
    for depth in reversed(range(len(layers))):
        parts += [error.sum(axis=0), (outputs[depth].T @ error).ravel()]
        if depth:
            error = (error @ layers[depth][0].T) * slopes[depth - 1]
    return np.concatenate(parts[::-1])


def fit(inputs: Floats, targets: Floats, seed: int, on_epoch: Callable[[], object]) -> list[Layer]:
    """The layers of the epoch that did best on a random tenth, held out."""
    random = np.random.default_rng(seed)
    sizes = (inputs.shape[1], *HIDDEN, 1)
    flat = np.zeros(sum((fan_in + 1) * fan_out for fan_in, fan_out in pairwise(sizes)))
    layers = as_layers(flat, sizes)
    for weights, _ in layers:
        weights[:] = random.uniform(-1, 1, weights.shape) * np.sqrt(6 / sum(weights.shape))
    held, training = np.split(random.permutation(len(targets)), [max(1, round(_VALIDATION * len(targets)))])
    mean, square, steps = np.zeros_like(flat), np.zeros_like(flat), 0
    best, least = flat.copy(), np.inf
    for _ in range(EPOCHS):
        order = random.permutation(training)
        masks = [(random.random((len(order), size)) >= _DROPOUT) / (1 - _DROPOUT) for size in HIDDEN[:-1]]
        for start in range(0, len(order), _BATCH):
            batch = slice(start, start + _BATCH)
            slope = gradients(layers, inputs[order[batch]], targets[order[batch]], [m[batch] for m in masks])
            steps += 1
            mean += (1 - _BETA_1) * (slope - mean)
            square += (1 - _BETA_2) * (slope * slope - square)
            rate = _RATE * (1 - _BETA_2**steps) ** 0.5 / (1 - _BETA_1**steps)
            flat -= rate * mean / (np.sqrt(square) + _EPSILON)
        # A dead unit's momentum would decay into subnormal numbers, which are very slow.
        mean[np.abs(mean) < 1e-100] = 0.0
        if (error := np.mean((predict(layers, inputs[held]) - targets[held]) ** 2)) < least:
            best, least = flat.copy(), float(error)
        on_epoch()
    return as_layers(best, sizes)


def as_layers(flat: Floats, sizes: Sequence[int]) -> list[Layer]:
    """Views into `flat`, so that one update of it moves every layer."""
    layers = []
    for fan_in, fan_out in pairwise(sizes):
        weights, biases, flat = np.split(flat, [fan_in * fan_out, (fan_in + 1) * fan_out])
        layers.append((weights.reshape(fan_in, fan_out), biases))
    return layers
