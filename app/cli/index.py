"""Every command: what it does, an example, and where its code is. This file imports none of that code."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Command:
    """`function` is `module:name` within `app.cli`. `example` follows the name; the tests run it."""

    name: str
    function: str
    summary: str
    example: str
    other_name: str | None = None


_FILES = "--deaths DEMO/Deaths_lexis.txt --population DEMO/Population.txt"

SECTIONS = {
    "Correct a table": (
        Command(
            "correct",
            "correct:correct",
            "Correct exposures and death rates for uneven births.",
            f"{_FILES} --sex male -o corrected.xlsx",
        ),
        Command(
            "report",
            "report:report",
            "Write a report on a correction, as one HTML file.",
            f"{_FILES} --sex male -o report.html",
        ),
        Command(
            "diagnose",
            "analyses:diagnose",
            "Find the cohorts and ages whose rates look wrong.",
            f"{_FILES} --method none --format csv",
        ),
        Command(
            "demo", "database:demo", "Write a synthetic country's files, to try things on.", "--out DEMO"
        ),
    ),
    "Look at files": (
        Command(
            "read",
            "files:read",
            "Convert a table of any layout to tidy rows.",
            "--population DEMO/Population.txt -o population.csv",
        ),
        Command(
            "inspect",
            "files:inspect",
            "Show how files are understood, and what is left out.",
            "DEMO/Population.txt --format csv",
        ),
        Command(
            "births",
            "files:births",
            "Show births by month, and each year's mean birthday.",
            "--births DEMO/DEMObirthbymonth.txt -o births.xlsx",
        ),
        Command(
            "census-shift",
            "files:census_shift",
            "Move a census to mid-year, allowing for uneven births.",
            "--census census.csv --births DEMO/DEMObirthbymonth.txt --census-date 2001-04-29 --format csv",
        ),
    ),
    "Model and price": (
        Command(
            "fit",
            "analyses:fit",
            "Fit a mortality model.",
            f"{_FILES} --model m7 --ages 60-89 --years 1980-2020 -o fit.xlsx",
        ),
        Command(
            "forecast",
            "analyses:forecast",
            "Forecast death rates and life expectancy, with bands.",
            f"{_FILES} --ages 60-89 --horizon 20 -o forecast.xlsx",
        ),
        Command(
            "backtest",
            "analyses:backtest",
            "Fit models to early years and score them on later ones.",
            f"{_FILES} --models lc,cbd --ages 60-89 --test-years 2011-2020 --format csv",
        ),
        Command(
            "life-table",
            "analyses:life_table",
            "Build the life table of a year or of a cohort.",
            f"{_FILES} --sex female --year 2020 --format csv",
        ),
        Command(
            "projection",
            "pricing:projection",
            "Project a table of q to age 120, past and future.",
            f"{_FILES} --sex male --to-year 2070 -o q.xlsx",
            other_name="project",
        ),
        Command(
            "value",
            "pricing:value",
            "Value a portfolio of annuities, raw beside corrected.",
            f"--portfolio policies.csv {_FILES} --interest 0.03 -o values.xlsx",
        ),
        Command(
            "impact",
            "analyses:impact",
            "Show how the correction moves annuities and model fits.",
            f"{_FILES} --ages 60-95 --years 1980-2020 --format csv",
        ),
    ),
    "Run the service": (
        Command("serve", "serve:serve", "Start the service and its web page.", "--demo --port 8000"),
        Command(
            "import",
            "database:import_countries",
            "Store and correct every country of an HMD download.",
            "DEMO --release 2026-01",
        ),
        Command(
            "revisions",
            "database:revisions",
            "Compare two stored releases of a country.",
            "--country DEMO --from 2026-01 --ages 60-90 -o revisions.xlsx",
        ),
        Command("migrate", "database:migrate", "Bring the database up to date after an upgrade.", ""),
    ),
    "Research": (
        Command(
            "train",
            "research:train",
            "Refit the regression and neural methods.",
            "hmd.zip -o coefficients.json",
        ),
        Command(
            "evaluate",
            "research:evaluate",
            "Score the methods that need no births.",
            "hmd.zip --countries CHE,ESP --methods none,inferred",
        ),
        Command(
            "evaluate-forecasts",
            "forecast_evaluation:evaluate_forecasts",
            "Score forecasting models on a download's countries.",
            "hmd.zip --models auto,lc --last-year 1999",
        ),
    ),
}

COMMANDS = {
    name: command
    for section in SECTIONS.values()
    for command in section
    for name in (command.name, command.other_name)
    if name is not None
}
