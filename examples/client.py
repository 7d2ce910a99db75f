"""A typed client for a pricing system: `python examples/client.py [URL]` prints DEMO's rates at age 65."""

import os
import sys
import time
from pathlib import Path
from typing import Any

import httpx
from pydantic import BaseModel


class Notice(BaseModel):
    code: str
    message: str
    severity: str


class Table(BaseModel):
    """Keep `id` with a price: it fetches these very numbers again, whatever is upgraded later."""

    id: str
    release: str | None
    ages: list[int]
    years: list[int]
    rate: list[list[float | None]]
    warnings: list[Notice]

    def rate_at(self, age: int, year: int) -> float | None:
        return self.rate[self.ages.index(age)][self.years.index(year)]


class Refused(Exception):
    def __init__(self, status: int, code: str, detail: str) -> None:
        super().__init__(f"{status} {code}: {detail}")
        self.status = status
        self.code = code


class Mortcorr:
    def __init__(self, http: httpx.Client, attempts: int = 4) -> None:
        self._http = http
        self._attempts = attempts

    def table(self, country: str, **options: str) -> Table:
        return self._table("POST", "/correct", json={"country": country, "fields": "rate", **options})

    def result(self, result_id: str) -> Table:
        return self._table("GET", f"/results/{result_id}")

    def store(self, country: str, release: str, **tables: Path) -> Table:
        files = {table: (path.name, path.read_bytes()) for table, path in tables.items()}
        return self._table("POST", "/correct", data={"country": country, "release": release}, files=files)

    def _table(self, method: str, path: str, **request: Any) -> Table:
        """Every call may be repeated safely, storing too, so a 503 is simply waited out."""
        response = self._http.request(method, path, **request)
        for _ in range(self._attempts - 1):
            if response.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                break
            time.sleep(float(response.headers.get("Retry-After", 1)))
            response = self._http.request(method, path, **request)
        if response.headers.get("Content-Type") == "application/problem+json":
            raise Refused(response.status_code, response.json()["code"], response.json()["detail"])
        return Table.model_validate_json(response.raise_for_status().content)


def main(url: str = "http://127.0.0.1:8000") -> None:
    key = os.environ.get("MORTCORR_KEY")
    with httpx.Client(
        base_url=url, headers={"Authorization": f"Bearer {key}"} if key else {}, timeout=60
    ) as http:
        # With `strict`, a table that has a serious warning is refused, so it cannot be priced on.
        table = Mortcorr(http).table("DEMO", sex="male", ages="65", years="1983-1986", strict="true")
    for year in table.years:
        print(year, table.rate_at(65, year))


if __name__ == "__main__":
    main(*sys.argv[1:2])
