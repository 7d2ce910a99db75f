"""`python -m tests.store.snapshot FOLDER` records a database as this version writes it, and what it answers.

Add a folder to tests/fixtures whenever the schema or the stored format changes. Never edit an old one.
"""

import gzip
import json
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

from app.services.correction.registry import METHODS
from tests.serving import in_process

_WINDOW = {"sex": "male", "ages": "58-62", "years": "1978-1981"}
_PROJECTIONS = [
    {"sex": "male", "ages": "95-100", "to_year": 2023},
    {"sex": "female", "ages": "95-100", "shape": "cohort", "to_year": 1930, "quantile": 0.05},
]


def record(folder):
    folder.mkdir(parents=True)
    path = folder / "demo.sqlite"
    with in_process(f"sqlite:///{path}", demo=True) as client:
        asked = [{"method": name} for name in METHODS] + [
            {"method": "v6", "shape": "cohort", "years": "1918-1920"},
            {"method": "v6", "sex": "female", "fields": "rate,q,q_raw"},
        ]
        answers = [client.get("/countries/DEMO/table", params=_WINDOW | options) for options in asked]
        expected = {
            "releases": client.get("/countries/DEMO/releases").json(),
            "results": [answer.json() for answer in answers if answer.is_success],
            "projections": [
                client.get("/countries/DEMO/projection", params=options).raise_for_status().json()
                for options in _PROJECTIONS
            ],
        }
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode = DELETE")
    (folder / "demo.sqlite.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    path.unlink()
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
