"""Every command: what it does, an example, and what runs it. This file imports none of that code."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Command:
    """`example` follows the name; the tests run it. `details` follows the summary in the command's help.

    A command runs the operation of its name, unless it has a `function`: `module:name` within this package.
    """

    name: str
    summary: str
    example: str
    details: str = ""
    default_format: str | None = None
    other_name: str | None = None
    function: str | None = None


_FILES = "--deaths DEMO/Deaths_lexis.txt --population DEMO/Population.txt"
_ON_CORRECTED = "The table is corrected first. To work on the data as it came, add --method none."

SECTIONS = {
    "Correct a table": (
        Command(
            "correct",
            "Correct exposures and death rates for uneven births.",
            f"{_FILES} --sex male -o corrected.xlsx",
            details="Give --deaths with --population or --exposures, and --births if you have them; "
            "without births the correction is estimated from the deaths. It needs no server and no database. "
            "The verdict on the correction goes to standard error. Files with --country and --release are "
            "stored as well.",
            default_format="csv",
        ),
        Command(
            "report",
            "Write a report on a correction, as one HTML file.",
            f"{_FILES} --sex male -o report.html",
            details="It gives the verdict, the inputs, the method and the effect on value, and "
            "opens offline.",
        ),
        Command(
            "diagnose",
            "Find the cohorts and ages whose rates look wrong.",
            f"{_FILES} --method none --format csv",
            details=_ON_CORRECTED,
        ),
        Command(
            "demo",
            "Write a synthetic country's files, to try things on.",
            "--out DEMO",
            function="database:demo",
        ),
    ),
    "Look at files": (
        Command(
            "read",
            "Convert a table of any layout to tidy rows.",
            "--population DEMO/Population.txt -o population.csv",
            details="Give one file. The answer in JSON also has its layout, which --layout takes back.",
        ),
        Command(
            "inspect",
            "Show how files are understood, and what is left out.",
            "DEMO/Population.txt --format csv",
        ),
        Command(
            "births",
            "Show births by month, and each year's mean birthday.",
            "--births DEMO/DEMObirthbymonth.txt -o births.xlsx",
        ),
        Command(
            "census-shift",
            "Move a census to mid-year, allowing for uneven births.",
            "--census census.csv --births DEMO/DEMObirthbymonth.txt --census-date 2001-04-29 --format csv",
        ),
    ),
    "Model and price": (
        Command(
            "fit",
            "Fit a mortality model.",
            f"{_FILES} --model m7 --ages 60-89 --years 1980-2020 -o fit.xlsx",
            details=_ON_CORRECTED,
        ),
        Command(
            "forecast",
            "Forecast death rates and life expectancy, with bands.",
            f"{_FILES} --ages 60-89 --horizon 20 -o forecast.xlsx",
            details=_ON_CORRECTED,
        ),
        Command(
            "backtest",
            "Fit models to early years and score them on later ones.",
            f"{_FILES} --models lc,cbd --ages 60-89 --test-years 2011-2020 --format csv",
            details=_ON_CORRECTED,
        ),
        Command(
            "life-table",
            "Build the life table of a year or of a cohort.",
            f"{_FILES} --sex female --year 2020 --format csv",
            details=_ON_CORRECTED,
        ),
        Command(
            "projection",
            "Project a table of q to age 120, past and future.",
            f"{_FILES} --sex male --to-year 2070 -o q.xlsx",
            details="q is the probability of dying within a year. This command can also be called `project`.",
            other_name="project",
        ),
        Command(
            "value",
            "Value a portfolio of annuities, raw beside corrected.",
            f"--portfolio policies.csv {_FILES} --interest 0.03 -o values.xlsx",
            details="Each policy is valued twice: on a projection of the data as it came, and of the "
            "corrected data.",
        ),
        Command(
            "impact",
            "Show how the correction moves annuities and model fits.",
            f"{_FILES} --ages 60-95 --years 1980-2020 --format csv",
        ),
    ),
    "Run the service": (
        Command("serve", "Start the service and its web page.", "--demo --port 8000", function="serve:serve"),
        Command(
            "import",
            "Store and correct every country of an HMD download.",
            "DEMO --release 2026-01",
            function="database:import_countries",
        ),
        Command(
            "revisions",
            "Compare two stored releases of a country.",
            "--country DEMO --from 2026-01 --ages 60-90 -o revisions.xlsx",
            details="It gives the relative change in deaths, exposures and rates, by cell and by cohort.",
        ),
        Command(
            "migrate", "Bring the database up to date after an upgrade.", "", function="database:migrate"
        ),
    ),
    "Research": (
        Command(
            "train",
            "Refit the regression and neural methods.",
            "hmd.zip -o coefficients.json",
            function="research:train",
        ),
        Command(
            "evaluate",
            "Score the methods that need no births.",
            "hmd.zip --countries CHE,ESP --methods none,inferred",
            function="research:evaluate",
        ),
        Command(
            "evaluate-forecasts",
            "Score forecasting models on a download's countries.",
            "hmd.zip --models auto,lc --last-year 1999",
            function="forecast_evaluation:evaluate_forecasts",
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
