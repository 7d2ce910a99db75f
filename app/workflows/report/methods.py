"""Which method corrected each run of cohorts, with its formula and its source."""

from itertools import groupby

from app.schemas.report import CohortRun, MethodNote
from app.services.correction.extinct import EXTINCT
from app.services.correction.method import starts_from_exposures, starts_from_mid_year
from app.services.correction.registry import METHODS
from app.services.correction.table import CorrectedTable
from app.services.lexis import Dataset

AS_SUPPLIED, LEFT_ALONE = "as supplied", "left alone"

# These choose among the other methods, cohort by cohort.
_CHOOSING = ("auto", "inferred", "extinct")
_SIMPSON = "S(c) = [n(0) + 4 n(1) + 2 n(2) + … + 4 n(11) + n(12)] / 36"
_INFANTS = "n(j) is the number of births in the twelve months that end j months into year c."
_SECOND_DIFFERENCES = (
    "I is the corrected over the raw exposure. u(c) and v(c) are the means along cohort c of the "
    "relative second differences of the raw death rates, over years and over ages."
)

# By method: its formula, line by line, and what the symbols mean.
_FORMULAS: dict[str, tuple[list[str], str]] = {
    "v5": (
        ["E(x,t) = [P(x,t) + P(x,t+1)] / 2 + (DL − DU) / 6"],
        "P is the population on 1 January. DL and DU are the deaths in the lower and the upper Lexis "
        "triangle.",
    ),
    "v6": (
        [
            "E(x,t) = EL + EU",
            "EL = (1 − b) P(x,t+1) + [(1 − b)/2 − s² / (2(1 − b))] DL,  for those born in t − x",
            "EU = b P(x,t) − [b/2 − s² / (2b)] DU,  for those born in t − x − 1",
        ],
        "E is the exposure at age x in year t, and P the population on 1 January. DL and DU are the deaths "
        "in the lower and the upper Lexis triangle. b and s² are the mean and the variance of a cohort's "
        "birthdays, as fractions of the year. The raw exposure has b = 1/2 and s² = 1/12.",
    ),
    "ratio": (["E(x,t) = raw E(x,t) × S(c) / ([n(0) + n(12)] / 2),  c = t − x", _SIMPSON], _INFANTS),
    "convexity": (["E(x,t) = mid-year population(x,t) × S(c) / n(6),  c = t − x", _SIMPSON], _INFANTS),
    "triangles": (
        ["share who leave a triangle alive = mean of exp(−μ T)", "E = D / μ"],
        "T is the time that a person would spend in the triangle, which follows from their birthday. μ is "
        "the triangle's death rate, found by Newton's method, and D its deaths.",
    ),
    "inferred": (
        ["log raw m(x,t) = f(x,t) + g(c) + log I(b(c), b(c − 1)) + noise,  c = t − x"],
        "m is the death rate, f is smooth in age, and g is a real cohort effect. I is the corrected over the "
        "raw exposure, which follows from the mean birthdays b. The split of deaths between Lexis triangles, "
        "where it was counted, and the sizes of the cohorts are evidence on b too. With a population on "
        "1 January the estimate of b goes into HMD's version 6 formula; otherwise the exposure is scaled by "
        "I.",
    ),
    "bayesian": (
        ["log D(x,t) = log raw E(x,t) + φ(x,t) + Y(x,t) + noise of variance 1/D", "E = raw E × exp(φ)"],
        "D is the deaths, and Y the log of the true death rate, which is smooth in age. The error φ follows "
        "an AR(1) process along each cohort, and is taken at its posterior mean.",
    ),
    "extinct": (
        [
            "N(x,t) = N(x+1,t+1) + D(x,t),  E = N − D/2",
            "P(x,t) = P(x+1,t+1) + DU(x,t) + DL(x+1,t),  with deaths by triangle",
            "survivors = f × R × the cohort's deaths of the last five years",
        ],
        "N is the number who reach age x in year t, D their deaths, and E the exposure. P is the population "
        "on 1 January, and DL and DU are the deaths in the lower and the upper Lexis triangle. The last line "
        "is for cohorts of 85 or more in the last year: R is the ratio of survivors to such deaths in the "
        "five cohorts before, and f makes the survivors add up to the total that was given.",
    ),
    "regression": (["I(c) = β₀ + β₁ u(c) + β₂ v(c)"], _SECOND_DIFFERENCES),
    "neural": (["I(x,c) = network(u(c), v(c), x),  with 64, 32 and 16 ReLU units"], _SECOND_DIFFERENCES),
}
_UNCHANGED = {
    AS_SUPPLIED: "The exposures sent already allow for these cohorts' births, and were not changed.",
    LEFT_ALONE: "No correction was made: the exposure is the raw one.",
}
_RECOUNT = MethodNote(
    name="recount",
    description="People who are counted but do not exist never die, so their share grows with age. Where "
    "nobody migrates, a cohort falls only by its deaths. The count is changed to agree with them, "
    "but only as far as the evidence asks.",
    formula=["N(x,t) = N(x+1,t+1) + D(x,t)", "E = raw E × birthdays × recount"],
    symbols="N is the number who reach age x in year t, D their deaths, and E the exposure.",
    reference="Cairns, Blake, Dowd and Kessler (2016)",
)


def cohort_runs(table: CorrectedTable, dataset: Dataset) -> list[CohortRun]:
    runs, first = [], table.grid.cohort_span.first
    for source, cohorts in groupby(table.cohort_source.tolist()):
        last = first + len(list(cohorts)) - 1
        method = _method_for(table.method, source, dataset)
        runs.append(CohortRun(first=first, last=last, source=source, method=method))
        first = last + 1
    return runs


def _method_for(asked: str, source: str, dataset: Dataset) -> str:
    if asked not in _CHOOSING:
        return LEFT_ALONE if source == "none" and asked != "v5" else asked
    if starts_from_exposures(dataset) and dataset.exposures_protocol == "corrected":
        return AS_SUPPLIED
    if source != "births":
        return LEFT_ALONE if source == "none" else "inferred"
    if starts_from_exposures(dataset):
        return "ratio" if dataset.exposures_protocol == "v5" else AS_SUPPLIED
    return "convexity" if starts_from_mid_year(dataset) else "v6"


def method_notes(runs: list[CohortRun], table: CorrectedTable) -> list[MethodNote]:
    notes = [_note(name) for name in dict.fromkeys(run.method for run in runs)]
    if table.method == EXTINCT.name:
        return [*notes, _note(EXTINCT.name)]
    return [*notes, _RECOUNT] if table.is_recounted else notes


def _note(name: str) -> MethodNote:
    if name in _UNCHANGED:
        return MethodNote(name=name, description=_UNCHANGED[name], formula=[], symbols="", reference="")
    method = METHODS[name]
    formula, symbols = _FORMULAS.get(name, ([], ""))
    return MethodNote(
        name=name, description=method.summary, formula=formula, symbols=symbols, reference=method.reference
    )
