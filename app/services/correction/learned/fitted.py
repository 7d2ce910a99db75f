"""The two fitted models: how they are fitted, how they predict, and their form as JSON values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.services.correction.learned import network
from app.services.correction.learned.features import AGES
from app.services.lexis import Floats, Grid

_DIGITS = 7


@dataclass(frozen=True, eq=False)
class Examples:
    """`inputs` is `[cell, 3]`: the cohort's two features and the age. The target is the true indicator."""

    inputs: Floats
    targets: Floats

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        return cls(
            np.vstack([part.inputs for part in parts]), np.concatenate([part.targets for part in parts])
        )


def cell_inputs(grid: Grid, features: Floats) -> Floats:
    """`[age, year, 3]`. An age outside those that the network has seen counts as the nearest inside."""
    ages = np.broadcast_to(np.clip(grid.ages, AGES.first, AGES.last)[:, None], grid.size)
    return np.dstack([features[grid.cohort_index], ages])


@dataclass(frozen=True, eq=False)
class Regression:
    """Equation 13: `alpha` multiplies the two features and 1."""

    alpha: Floats

    @classmethod
    def fit(cls, examples: Examples) -> "Regression":
        design = np.column_stack([examples.inputs[:, :2], np.ones(len(examples.targets))])
        return cls(np.linalg.lstsq(design, examples.targets)[0].astype(np.float64))

    def predict(self, inputs: Floats) -> Floats:
        indicators: Floats = inputs[:, :2] @ self.alpha[:2] + self.alpha[2]
        return indicators

    def to_json(self) -> dict[str, Any]:
        return {"alpha": _rounded(self.alpha)}

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> "Regression":
        return cls(np.array(values["alpha"]))


@dataclass(frozen=True, eq=False)
class Neural:
    """`mean` and `sd` standardise the three inputs and then the indicator."""

    mean: Floats
    sd: Floats
    layers: Sequence[network.Layer]

    @classmethod
    def fit(cls, examples: Examples, seed: int, on_epoch: Callable[[], object]) -> "Neural":
        table = np.column_stack([examples.inputs, examples.targets])
        mean, sd = table.mean(axis=0), np.maximum(table.std(axis=0, ddof=1), 1e-9)
        table = (table - mean) / sd
        return cls(mean, sd, network.fit(table[:, :-1], table[:, -1], seed, on_epoch))

    def predict(self, inputs: Floats) -> Floats:
        outputs = network.predict(self.layers, (inputs - self.mean[:-1]) / self.sd[:-1])
        indicators: Floats = self.mean[-1] + self.sd[-1] * outputs
        return indicators

    def to_json(self) -> dict[str, Any]:
        layers = [
            {"weights": _rounded(weights), "biases": _rounded(biases)} for weights, biases in self.layers
        ]
        return {"mean": _rounded(self.mean), "sd": _rounded(self.sd), "layers": layers}

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> "Neural":
        layers = [(np.array(layer["weights"]), np.array(layer["biases"])) for layer in values["layers"]]
        return cls(np.array(values["mean"]), np.array(values["sd"]), layers)


def _rounded(values: Floats) -> Any:
    return values.round(_DIGITS).tolist()
