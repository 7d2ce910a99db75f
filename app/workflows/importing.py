"""Stores every country of an HMD download: processes read and correct, and this one writes."""

import os
import signal
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing import parent_process
from threading import Thread
from typing import Literal

from threadpoolctl import threadpool_limits

from app.errors import MortcorrError, Unavailable
from app.formats.readers.hmd_download import CountryFiles
from app.limits import Limits
from app.schemas.releases import ReleaseNames
from app.schemas.requests import parse_request
from app.services.correction.checks.wording import verdict_in_brief
from app.services.correction.table import CorrectedTable
from app.store import codec
from app.store.records import NewRelease
from app.workflows.backend import Backend
from app.workflows.releases import pack_with_default_tables, store_release

_GRAVE_WARNINGS = ("implausible_data", "incomplete_year", "births_contradicted", "population_misdated")


@dataclass(frozen=True)
class Outcome:
    country: str
    state: Literal["stored", "unchanged", "failed"]
    detail: str


@contextmanager
def importing(
    backend: Backend, countries: Sequence[CountryFiles], release: str, jobs: int | None = None
) -> Iterator[Iterator[Outcome]]:
    """Starts the work, and gives each country's outcome as it ends.

    Each country is one transaction and storing it again changes nothing, so a run can simply be repeated.
    """
    limits = Limits(**backend.settings.model_dump(include=set(Limits.model_fields)))
    pool = ProcessPoolExecutor(min(jobs or _cores(), len(countries)), initializer=_prepare_worker)
    try:
        pending = {pool.submit(_pack, files, release, limits): files.code for files in countries}
        # After the workers have started, so that none inherits a connection and none waits for this.
        backend.migrate()
        yield (_store(backend, pending.pop(packed), packed) for packed in as_completed(pending))
    finally:
        pool.shutdown(cancel_futures=True)


def _pack(files: CountryFiles, release: str, limits: Limits) -> tuple[NewRelease, str]:
    """The release, and the verdict on its default table, which is that of the last sex."""
    names = parse_request(ReleaseNames, {"country": files.code, "release": release})
    new = pack_with_default_tables(names.country, names.release, files.read(limits))
    *_, default = new.results.values()
    return new, _verdict(codec.decode_result(default).table)


def _verdict(table: CorrectedTable) -> str:
    checks = table.checks
    assert checks is not None
    said = f"Verdict: {verdict_in_brief(checks)}"
    grave = [notice.code for notice in table.warnings if notice.code in _GRAVE_WARNINGS]
    return f"{said}, with the warning {' and '.join(grave)}." if grave else f"{said}."


def _store(backend: Backend, country: str, packed: Future[tuple[NewRelease, str]]) -> Outcome:
    try:
        new, verdict = packed.result()
        is_new = store_release(backend, new)
    except Unavailable:
        raise
    except Exception as error:
        return Outcome(country, "failed", str(error) if isinstance(error, MortcorrError) else repr(error))
    years, births = new.coverage.years, new.coverage.births
    of_births = f"births {births.first}-{births.last}" if births else "no births"
    detail = f"{verdict} Data for {years.first}-{years.last}, {of_births}"
    return Outcome(country, "stored" if is_new else "unchanged", detail)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _prepare_worker() -> None:
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """A worker would wait forever for a parent that was killed."""
    if parent := parent_process():
        parent.join()
        os._exit(1)
