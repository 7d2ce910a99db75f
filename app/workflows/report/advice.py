"""Whether to price on a table: decided as data, and then put in words."""

from app.schemas.report import Advice, AdviceCode
from app.services.correction.checks.harm import LargeError, large_errors
from app.services.correction.checks.verdict import Checks
from app.services.correction.checks.wording import IF_WORSE
from app.services.correction.table import CorrectedTable
from app.services.plausibility import FindingCode
from app.services.spans import describe_runs

UNCORRECTING = ("none", "v5")
UNCHECKED = Checks("unknown", None, None, (), "")

_FAULTS: dict[FindingCode, str] = {
    "implausible_data": "Do not price on this table: the data cannot be right. The warning says what was "
    "found. Check how the files were read.",
    "incomplete_year": "Do not price on this table until the incomplete year is made whole or left out.",
}
_WORDS: dict[AdviceCode, str] = {
    "worse": f"The table is worse than the raw one. {IF_WORSE}",
    "misdated": "Do not price on this table yet: the deaths fit the population better at another date.",
    "synthetic": "This data is synthetic. It shows how the correction works, and is not for pricing.",
    "uncorrected": "This is the raw table. Correct it before pricing on it.",
    "births_contradicted": "Correct the table again with method auto, which sets contradicted births aside "
    "by default.",
    "large_error": "A large error remains at ages that are priced.",
    "unconfirmed": "The deaths cannot confirm this correction, so it is only as sound as the inputs.",
    "supported": "The checks support using the corrected table in place of the raw one.",
    "no_difference": "The checks find the cohorts of the corrected table no more and no less even than the "
    "raw ones, and no large error at ages that are priced.",
}


def advise(table: CorrectedTable, by_auto: CorrectedTable, is_synthetic: bool) -> Advice:
    checks, errors = table.checks or UNCHECKED, large_errors(table, by_auto)
    warned = {notice.code for notice in table.warnings}
    if faults := [code for code in _FAULTS if code in warned]:
        return Advice(code="large_error", large_errors=errors, data_faults=faults)
    gravest_first: dict[AdviceCode, bool] = {
        "worse": checks.verdict == "worse",
        "misdated": "population_misdated" in warned,
        "synthetic": is_synthetic,
        "uncorrected": table.method in UNCORRECTING,
        "births_contradicted": any(one.cause == "births_contradicted" for one in checks.remaining),
        "large_error": bool(errors),
        "unconfirmed": checks.verdict == "unknown",
        "supported": checks.verdict == "improved",
        "no_difference": True,
    }
    gravest = next(code for code, holds in gravest_first.items() if holds)
    return Advice(code=gravest, large_errors=errors, data_faults=[])


def describe_advice(advice: Advice, uneven_alive: list[int]) -> str:
    if advice.data_faults:
        return _FAULTS[advice.data_faults[0]]
    sentences = [_WORDS[advice.code]]
    if advice.code == "large_error":
        sentences += [_of_the_count(one) for one in advice.large_errors if one.cohort is None]
        sentences += _of_cohorts([one for one in advice.large_errors if one.cohort is not None])
    elif advice.code in ("supported", "no_difference") and uneven_alive:
        sentences.append(f"Take care with those born in {describe_runs(uneven_alive)}.")
    return " ".join(sentences)


def _of_the_count(error: LargeError) -> str:
    if error.kind == "count":
        return (
            f"The deaths contradict the population, and an annuity at age {error.age} is about "
            f"{_mispriced(error)}. Do not price on this table: use method auto with trust_population=false, "
            "which recounts the population."
        )
    return (
        "The deaths do not account for the changes in the population, which was not recounted. Do not price "
        "on this table until you know why. People who join or leave do no harm. If the count or the deaths "
        f"are at fault, an annuity at age {error.age} may be up to {_mispriced(error)}."
    )


def _of_cohorts(errors: list[LargeError]) -> list[str]:
    if not errors:
        return []
    born, worst = describe_runs(sorted(one.cohort or 0 for one in errors)), errors[0]
    return [
        f"Do not price those born in {born} on this table until you know why they stand out. If it is an "
        f"error, an annuity for {worst.cohort}, at age {worst.age}, is about {_mispriced(worst)}."
    ]


def _mispriced(error: LargeError) -> str:
    return f"{abs(error.price_error):.1%} too {'dear' if error.price_error > 0 else 'cheap'}"
