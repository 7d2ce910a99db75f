"""`python -m benchmarks.tuning` refits the constants of `inferred` with each benchmark country left out.

The shipped constants have seen all eight countries. This gives the score of constants that have not: each
fit starts from plain round values, and reads the seven other countries alone.
"""

from dataclasses import dataclass, fields

import numpy as np
from threadpoolctl import threadpool_limits

from app.research.benchmark import Case
from app.research.evaluation import in_squares
from app.research.training import read_cases
from app.services.correction.inferred.birthdays import Inference, infer
from app.services.correction.inferred.constants import Constants
from app.services.correction.inferred.known import known_birthdays
from app.services.correction.inferred.method import apply
from app.services.correction.inferred.observe import observe
from app.services.lexis import Dataset, Floats, quotient
from benchmarks.measure import DATA

_UNIT = 1e-5
# The slope of a steady rise; half a per cent for a deviation, and 5% for a multiplier.
_PLAIN = {field.name: 0.05 if "_per_" in field.name else 0.005 for field in fields(Constants)} | {
    "slope": 1 / 24,
    "response": 1.0,
}
# The benchmark's censuses are good, so it cannot tell how far misstated ages should be discounted.
del _PLAIN["false_step"]
# Gauss-Newton steps in the logs of the constants. A pull to the plain values keeps a fit from chasing noise.
_STEPS, _NUDGE, _LONGEST_STEP, _PULL = 5, 0.05, 0.7, 0.01


@dataclass(frozen=True)
class _Trial:
    """A benchmark country, with its deaths in triangles or in squares."""

    case: Case
    data: Dataset

    def infer(self, constants: Constants) -> Inference:
        inference = infer(
            observe(self.data), known_birthdays(self.data, sent=False, read_back=False), constants
        )
        assert inference is not None
        return inference

    def error(self, constants: Constants) -> float:
        known = known_birthdays(self.data, sent=False, read_back=False)
        return (
            self.case.error("male", apply(self.data, "male", known, self.infer(constants)).exposure) / _UNIT
        )


class _Misfit:
    """Of some trials' cohorts, scaled so that the sum of squares is nearly the benchmark's score."""

    def __init__(self, trials: list[_Trial]) -> None:
        self._trials, self._truths, self._weights = trials, [], []
        for trial in trials:
            truth, sums = trial.case.truth("male"), trial.data.grid.cohort_sums
            cells = sums(np.isfinite(truth).astype(float))
            self._truths.append(np.nan_to_num(quotient(sums(truth), cells)))
            self._weights.append(np.sqrt(cells / cells.sum() / len(trials) / _UNIT))

    def __call__(self, logs: Floats) -> Floats:
        constants, parts = _constants(logs), zip(self._trials, self._truths, self._weights, strict=True)
        return np.concatenate(
            [(one.infer(constants).indicator - truth) * weight for one, truth, weight in parts]
        )


def _constants(logs: Floats) -> Constants:
    """Each is its plain value times the exponential of its log."""
    values = np.array(list(_PLAIN.values())) * np.exp(logs)
    return Constants(**{name: float(f"{value:.4g}") for name, value in zip(_PLAIN, values, strict=True)})


def _fit(trials: list[_Trial]) -> Constants:
    misfit, logs, identity = _Misfit(trials), np.zeros(len(_PLAIN)), np.eye(len(_PLAIN))
    for _ in range(_STEPS):
        now = misfit(logs)
        slopes = np.array([(misfit(logs + _NUDGE * direction) - now) / _NUDGE for direction in identity])
        step = np.linalg.solve(slopes @ slopes.T + _PULL * identity, -slopes @ now - _PULL * logs)
        logs = logs + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
    return _constants(logs)


def main() -> None:
    cases = read_cases(DATA / "hmd", (), print)
    trials = {
        code: [_Trial(case, case.blind), _Trial(case, in_squares(case.blind))] for code, case in cases.items()
    }
    left_out = {}
    for code, own in trials.items():
        constants = _fit([trial for other in trials if other != code for trial in trials[other]])
        left_out[code] = [trial.error(constants) for trial in own]
    left_out["mean"] = np.mean(list(left_out.values()), axis=0).tolist()
    print(f"Males: mean squared error in units of {_UNIT:g}, from triangles and from squares")
    for code, (triangles, squares) in left_out.items():
        print(f"  {code:<8}{triangles:6.2f}{squares:6.2f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
