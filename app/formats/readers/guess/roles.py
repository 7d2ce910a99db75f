"""Checks the roles that headings give against the labels under them, and finds the rest by labels alone."""

import numpy as np

from app.errors import BadInput
from app.formats.files.refusals import listing
from app.formats.files.worksheet import Worksheet
from app.formats.readers.guess.evidence import column_values
from app.formats.readers.guess.headings import hinted_role, name_columns, words_of
from app.formats.readers.guess.sample import (
    MOST,
    OLDEST,
    SAMPLE,
    Sample,
    has_year,
    is_full_year,
    is_part_of_year,
    loose_reader,
)
from app.formats.readers.guess.spellings import loosely, repaired
from app.formats.readers.layout.columns import AGE, IGNORED, YEAR, Column, Header
from app.formats.readers.layout.meanings import TIME_ROLES, Meanings
from app.formats.vocabulary.headings import heading_role
from app.formats.vocabulary.hints import NOT_A_ROLE
from app.formats.vocabulary.labels import read_ages, read_sex
from app.formats.vocabulary.periods import read_headed_period, read_period
from app.formats.vocabulary.runs import FEWEST_AGES, are_months
from app.formats.vocabulary.words import fold, tokens
from app.schemas.layout import ROLES, Part

_WEEKS = 53
_FEWEST_DAYS = 28
# In UNdata a count may stand again as revised in a later edition.
_OWN_HEADINGS = {"source year": "edition", "open age": "open_age"}


def guess_roles(header: Header, layout: Part, measure: str) -> list[Column]:
    """The columns, each with the role or the meaning that the layout states or that seems right."""
    of_births = measure == "births"
    columns = header.with_roles(layout, of_births)
    stated = [column for column in columns if column.role or column.value_heading]
    has_values = any(column.value_heading for column in stated)
    for column in (column for column in columns if column not in stated):
        column.role = _OWN_HEADINGS.get(fold(column.heading))
    name_columns(columns, Meanings(layout), measure)
    for column in (column for column in columns if column not in stated):
        column.role = header.block.sheet.roles.get(column.position, column.role)
        if column.role:
            column.value_heading = None
        if column.role in ROLES and any(column.role == other.role for other in stated):
            column.role = IGNORED
        elif has_values and column.value_heading and not hinted_role(column):
            column.role, column.value_heading = IGNORED, None
    _settle(_Roles(header, columns, stated, Meanings(layout)), of_births)
    _fit_to_measure([column for column in columns if column not in stated], columns, measure)
    _ignore_bounds(header, [column for column in columns if column not in stated])
    return columns


def _ignore_bounds(header: Header, guessed: list[Column]) -> None:
    """`lower` and `upper` are no Lexis triangles where another column always lies between them."""
    sides = [one for one in guessed if one.value_heading and one.value_heading.triangle]
    others = [one for one in guessed if one.is_numeric and not one.role and one not in sides]
    if len(sides) != 2 or not others:
        return
    values = column_values(header.block, sides + others)
    low, high, between = values[:2].min(axis=0), values[:2].max(axis=0), values[2:]
    if (((low <= between) & (between <= high)).all(axis=1) & (between < high).any(axis=1)).any():
        for column in sides:
            column.role, column.value_heading = IGNORED, None


def _fit_to_measure(guessed: list[Column], columns: list[Column], measure: str) -> None:
    """For births the year of birth is the year, and a mother's age is a series like any other."""
    roles = {column.role for column in columns}
    has_ages = "age" in roles or any(column.value_heading and column.value_heading.ages for column in columns)
    superfluous = {"cohort", "triangle"} if measure == "population" and has_ages else set()
    for column in guessed:
        if measure == "births" and column.role == "cohort" and roles.isdisjoint({"year", "date"}):
            column.role = "year"
        elif measure == "births" and column.role in ("age", "cohort", "triangle"):
            column.role = None
        elif column.role in superfluous:
            column.role = IGNORED


def _settle(roles: "_Roles", of_births: bool) -> None:
    doubted = roles.clear_unsupported_roles()
    for role in ROLES:
        roles.keep_best(role)
    roles.follow_hints(of_births)
    roles.drop_needless_dates()
    roles.follow_run("year")
    unnamed = [column for column in roles.columns if not column.role and not column.value_heading]
    for column in unnamed:
        column.role = roles.by_labels(column, of_births)
    roles.follow_run("month" if of_births else "age")
    for column in reversed(unnamed):
        if not (of_births or column.role or roles.has("age")) and roles.holds_bare_ages(column):
            column.role = "age"
    roles.find_years_of_birth()
    # With nothing better in sight the heading stands, so that the refusal can name the label at fault.
    for column, role in doubted:
        if not column.role and not roles.has(role) and role != "cohort":
            column.role = role


class _Roles:
    """`stated` are the columns whose roles the layout gives."""

    def __init__(
        self, header: Header, columns: list[Column], stated: list[Column], meanings: Meanings
    ) -> None:
        self.header, self.columns, self.stated = header, columns, stated
        self.sheet: Worksheet = header.block.sheet
        self.sample = Sample(header.block, meanings)
        headed = [(column.position, column.value_heading) for column in columns if column.value_heading]
        said = [(at, heading) for at, heading in headed if not heading.rest]
        # Words that stand beside many ages or years are no reason to doubt those.
        years = {heading.period.year for _, heading in headed if heading.period}
        if len(years) > 2 or len({heading.ages for _, heading in headed}) > FEWEST_AGES:
            said = [
                (at, heading) for at, heading in headed if heading.period or heading.ages or not heading.rest
            ]
        periods = [(at, heading.period) for at, heading in said if heading.period]
        across = {
            "year": [at for at, period in periods if period.year is not None],
            "month": [at for at, period in periods if period.month or period.quarter],
            "age": [at for at, heading in said if heading.ages],
            "sex": [at for at, heading in said if heading.sex in ("female", "male")],
        }
        self.across = {role for role, positions in across.items() if positions}
        self.ages_across = len(across["age"])
        self.stub_end = min((at for role in ("year", "month", "age") for at in across[role]), default=0)

    def has(self, role: str) -> bool:
        alike = {"year", "date"} if role in ("year", "date") else {role}
        return not alike.isdisjoint([*self.across, *(column.role for column in self.columns)])

    def clear_unsupported_roles(self) -> list[tuple[Column, str]]:
        """Takes its role from each column whose labels do not bear it out."""
        doubted = []
        for column in (column for column in self.columns if column not in self.stated):
            if column.value_heading and column.position < self.stub_end and self._is_stub(column):
                column.value_heading = None
            elif column.role == "sex" and not self.sample.labels(column) and any(map(read_sex, column.cells)):
                # The sex is named in the header itself.
                column.role = IGNORED
            elif self._names_what_runs_across(column) or self._is_ages_headed_years(column):
                column.role = None
            elif column.role in ROLES and not self.sample.bears_out(column, column.role):
                doubted.append((column, column.role))
                column.role = None
        return doubted

    def _is_ages_headed_years(self, column: Column) -> bool:
        return column.role in ("year", "date") and not self.has("age") and self.sample.run(column)[0] == "age"

    def follow_run(self, role: str) -> None:
        """Whatever its heading seems to say, as `P` and `V2` do. Years of birth are more than years."""
        is_across = role in self.across and (role != "age" or self.ages_across >= FEWEST_AGES)
        alike = {"year": ("year", "date"), "month": ("month", "quarter")}.get(role, (role,))
        if is_across or any(column.role in alike for column in self.columns):
            return
        free = [one for one in self.columns[:SAMPLE] if not one.role and one not in self.stated]
        if self.ages_across >= FEWEST_AGES or not self.across.isdisjoint({"year", "month"}):
            free = [column for column in free if not column.value_heading]
        runs = {column: self.sample.run(column) for column in free if hinted_role(column) != "cohort"}
        if fitting := [column for column, (shown, _) in runs.items() if shown == role]:
            best = min(fitting, key=lambda one: (one.is_numeric, role == "year" and len(runs[one][1])))
            best.role, best.value_heading = role, None
            for column in free if role == "age" else ():
                if column.value_heading and column.value_heading.ages:
                    column.value_heading = None
                    self.across -= {"age", "sex"}

    def find_years_of_birth(self) -> None:
        """Years under no known heading are of birth, if adding the age to them leaves fewer years."""
        ages = next((column for column in self.columns if column.role == "age"), None)
        if ages is None or self.has("cohort"):
            return
        for column in self.columns[:SAMPLE]:
            is_open = column.role in (None, "year", "date") and not column.value_heading and column.is_numeric
            if not is_open or column in self.stated or hinted_role(column) or heading_role(column.heading):
                continue
            cells = (
                [self.sheet.cell(one.position, row) for one in (column, ages)]
                for row in self.sample.rows.tolist()
            )
            pairs = [
                (int(year), int(age)) for year, age in cells if YEAR.fullmatch(year) and AGE.fullmatch(age)
            ]
            if 2 * len({year + age for year, age in pairs}) < len({year for year, _ in pairs}):
                column.role = "cohort"
                return

    def _names_what_runs_across(self, column: Column) -> bool:
        """As a corner cell may."""
        if column.role not in ("year", "date"):
            return column.role in self.across and not (
                column.role == "sex" and self.sample.holds_sexes(column)
            )
        return "year" in self.across and self.sample.share(column, is_full_year) < MOST

    def _is_stub(self, column: Column) -> bool:
        """Labels under a heading such as `Deaths` or `Males`, where there are no others."""
        down = {"year", "date"} if "year" not in self.across else {"age", "month", "quarter", "date"}
        if any(other.role in down for other in self.columns) or column is not self.columns[0]:
            return False
        return self.sample.share(column, lambda label: read_ages(label) or read_period(label)) >= MOST

    def keep_best(self, role: str) -> None:
        """Of `100+ years` and its code `100`, the words say more."""
        rivals = [column for column in self.columns if column.role == role]
        if len(rivals) < 2:
            return
        best = max(rivals, key=lambda column: self.sample.fitness(column, role))
        for column in (column for column in rivals if column is not best):
            column.role = IGNORED
            if role == "age" and _headed_alike(column, best):
                self._check_alike(column, best)
            elif role in TIME_ROLES:
                self._settle_second_time(column, best)

    def _settle_second_time(self, column: Column, best: Column) -> None:
        """A second column of time gives the months to the first one's years, or must agree with it."""
        role = best.role or ""
        if (
            role in ("year", "date")
            and not self.has("month")
            and self.sample.share(column, is_part_of_year) >= MOST
        ):
            column.role = "month"
            return
        for row in self.sample.rows.tolist():
            one, other = (read_headed_period(self.sheet.cell(c.position, row), role) for c in (best, column))
            if (
                one
                and other
                and any(a and b and a != b for a, b in ((one.year, other.year), (one.month, other.month)))
            ):
                names = [self.header.name_of(c) for c in (best, column)]
                said = f"{self.sheet.at(row)}: the columns {listing(names)} give different {role}s."
                raise BadInput("bad_label", said, role=role)

    def drop_needless_dates(self) -> None:
        """Beside years and months, a column of dates is needed only for its days."""
        taken = {column.role for column in self.columns}
        for column in (column for column in self.columns if column not in self.stated):
            if column.role == "date" and {"year", "month"} <= taken:
                days = {period.day for period in map(read_period, self.sample.labels(column)) if period}
                column.role = "date" if len(days) >= _FEWEST_DAYS and "day" not in taken else IGNORED

    def follow_hints(self, of_births: bool) -> None:
        """A heading that names a role among other words has it, if its labels bear that out."""
        free = [column for column in self.columns if not column.role and column not in self.stated]
        hints = [
            (column, hinted_role(column))
            for column in free
            if not column.value_heading or column.value_heading.rest or column.heading == "t"
            # Where ages run across, `93 Years` is one of them.
            if not ("age" in self.across and column.value_heading and column.value_heading.ages)
        ]
        for role in ("year", "date", "month", "quarter", "day", "sex", "age"):
            if self.has(role) or (role == "age" and of_births) or (role == "day" and not self.has("month")):
                continue
            read = has_year if role in ("year", "date") else loose_reader(role)
            fitting = [
                column for column, hint in hints if hint == role and self.sample.share(column, read) >= MOST
            ]
            if role == "day":
                fitting = [column for column in fitting if not self.sample.holds_month_lengths(column)]
            if fitting:
                best = max(fitting, key=lambda column: self.sample.fitness(column, role))
                for column in fitting:
                    column.role, column.value_heading = role if column is best else IGNORED, None

    def _check_alike(self, column: Column, other: Column) -> None:
        """Tables side by side are read by the first one's ages."""
        for row in self.sample.rows.tolist():
            ages = [read_ages(self.sheet.cell(one.position, row)) for one in (column, other)]
            if ages[0] and ages[1] and ages[0].first != ages[1].first:
                raise BadInput("bad_row", f"{self.sheet.at(row)}: the two columns of ages differ.")

    def by_labels(self, column: Column, of_births: bool) -> str | None:
        if not self.has("sex") and self.sample.holds_sexes(column):
            return "sex"
        is_last = column is self.columns[-1]
        if not self.has("year") and not is_last and self.sample.share(column, has_year) >= MOST:
            return "date"
        if not self.has("month") and not self.has("quarter"):
            months = [
                one.month or 1 for label in self.sample.labels(column) if (one := loosely(label, read_period))
            ]
            if self.sample.share(column, is_part_of_year) >= (0.5 if of_births else MOST):
                return "month" if of_births or are_months(months) else None
        if not self.has("age") and not column.is_numeric and not self._is_paired_code(column):
            return "age" if self.sample.share(column, loose_reader("age")) >= MOST else None
        return None

    def _is_paired_code(self, column: Column) -> bool:
        """Whether the next column spells out the same ages in words."""
        following = [other for other in self.columns if other.position == column.position + 1]
        if not following or following[0].role or following[0].value_heading or following[0].is_numeric:
            return False
        return self.sample.share(following[0], read_ages) >= MOST

    def holds_bare_ages(self, column: Column) -> bool:
        """Numbers under no known heading are ages only where nothing else is likely, such as weeks."""
        labels = self.sample.labels(column)
        ages = [ages.first for label in labels if (ages := repaired(label, read_ages))]
        if not ages or len(ages) < MOST * len(labels) or max(ages) > OLDEST or column is self.columns[-1]:
            return False
        if not NOT_A_ROLE.isdisjoint(words_of(column.heading)) or self._is_paired_code(column):
            return False
        if any(heading_role(word) == "age" for word in tokens(column.heading)) or "+" in "".join(labels):
            return True
        steps = np.diff(np.unique(ages))
        # Ages go up in even steps; small counts do not.
        if len(steps) and np.bincount(np.minimum(steps, OLDEST)).max() <= len(steps) / 2:
            return False
        if "year" in self.across and max(ages) > _WEEKS:
            return True
        return not column.heading and (
            bool({"year", "sex"} & self.across) or len(ages) < len(self.sample.rows)
        )


def _headed_alike(column: Column, other: Column) -> bool:
    return column.is_numeric == other.is_numeric and column.heading.split()[-1:] == other.heading.split()[-1:]
