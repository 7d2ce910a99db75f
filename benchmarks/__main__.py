"""`python -m benchmarks [NAME ...]` runs `figures()` of each named module, by default of all."""

import importlib
import sys

from threadpoolctl import threadpool_limits

from benchmarks.measure import DATA

BENCHMARKS = ("reading", "methods", "models", "pricing", "library", "commands", "service", "worst_cases")


def main() -> int:
    if not (DATA / "hmd").is_dir():
        sys.exit("The benchmarks need real data: set MORTCORR_TEST_DATA (see docs/performance.md).")
    missed = 0
    for name in sys.argv[1:] or BENCHMARKS:
        print(f"\n{name}")
        module = importlib.import_module(f"benchmarks.{name}")
        with threadpool_limits(1):
            for figure in module.figures():
                bars = {"at most": figure.at_most, "at least": figure.at_least}
                bar = ", ".join(f"{words} {value:g}" for words, value in bars.items() if value is not None)
                verdict = f"({bar}){'' if figure.holds else ' MISSED'}" if bar else ""
                print(f"  {figure.name:<66}{figure.value:>9.2f} {figure.unit} {verdict}", flush=True)
                missed += not figure.holds
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
