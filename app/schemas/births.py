"""What `/births` returns."""

from pydantic import Field

from app.schemas.common import Document, Matrix, Vector
from app.schemas.sheets import Sheet
from app.services.lexis import Notice


class BirthsDocument(Document):
    """Lists go by `years`, and are empty if the data holds no births."""

    years: list[int]
    births: Matrix = Field(description="`[year][month]`; a quarter's births are spread evenly over its days.")
    quarterly: list[bool] = Field(description="Whether the year came by quarter.")
    mean_birthday: Vector = Field(description="As a fraction of the year: 0.5 if even, null if months lack.")
    warnings: list[Notice] = Field(default_factory=list, description="Of reading the data.")

    def sheets(self) -> dict[str, Sheet]:
        return {
            "births": {
                "year": [year for year in self.years for _ in range(12)],
                "month": list(range(1, 13)) * len(self.years),
                "births": [count for year in self.births for count in year],
            },
            "years": {"year": self.years, "mean_birthday": self.mean_birthday, "quarterly": self.quarterly},
        }
