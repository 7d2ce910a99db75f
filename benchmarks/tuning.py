"""`python -m benchmarks.tuning` refits the constants of `inferred` with each benchmark country left out.

The shipped constants have seen all eight countries. This gives the score of constants that have not: each
search starts from plain round values, and is judged on the seven other countries alone.
"""

from dataclasses import astuple, fields
from functools import cache
from statistics import fmean

import numpy as np
from threadpoolctl import threadpool_limits

from app.services.births import birthdays
from app.services.correction.inferred.birthdays import infer
from app.services.correction.inferred.method import apply
from app.services.correction.inferred.observe import Observations
from app.services.correction.inferred.settings import Settings
from app.workflows.evaluation import in_squares
from app.workflows.training import read_cases
from benchmarks.measure import DATA

_FACTORS = (3.0, 2.0, 1.4)
# A change must gain this much, so that the search does not chase one country's noise.
_GAIN = 0.005
_UNIT = 1e-5


def _plain_start() -> Settings:
    """The slope of a steady rise; half a per cent for a deviation, and 5% for a multiplier."""
    multipliers = ("_unrest", "_era")
    plain = {field.name: 0.05 if field.name.endswith(multipliers) else 0.005 for field in fields(Settings)}
    return Settings(**plain | {"slope": 1 / 24})


def main() -> None:
    cases = read_cases(DATA / "hmd", (), print)
    observed = {
        code: [Observations(data) for data in (case.blind, in_squares(case.blind))]
        for code, case in cases.items()
    }

    @cache
    def errors(code: str, settings: Settings) -> list[float]:
        """From triangles, and from squares."""
        known = birthdays(None, cases[code].blind.grid.birth_years)
        estimates = (apply(seen.data, "male", known, infer(seen, known, settings)) for seen in observed[code])
        return [cases[code].error("male", estimate.exposure) / _UNIT for estimate in estimates]

    def search(countries: list[str]) -> Settings:
        def loss(settings: Settings) -> float:
            return fmean(error for code in countries for error in errors(code, settings))

        best = _plain_start()
        for factor in _FACTORS:
            while True:
                steps = factor ** np.vstack([sign * np.eye(len(fields(Settings))) for sign in (1, -1)])
                before = best
                for step in steps:
                    tried = Settings(*(float(f"{value:.3g}") for value in astuple(best) * step))
                    best = tried if loss(tried) < (1 - _GAIN) * loss(best) else best
                if best == before:
                    break
        return best

    left_out = {code: errors(code, search([other for other in cases if other != code])) for code in cases}
    left_out["mean"] = np.mean(list(left_out.values()), axis=0).tolist()
    print(f"Males: mean squared error in units of {_UNIT:g}, from triangles and from squares")
    for code, (triangles, squares) in left_out.items():
        print(f"  {code:<8}{triangles:6.2f}{squares:6.2f}")
    print(f"On all eight: {search(list(cases))}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
