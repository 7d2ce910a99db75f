"""Logs as one JSON object a line, each with the id of the request it belongs to."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

import orjson
from starlette.requests import ClientDisconnect

from app.errors import MortcorrError

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "request_id": request_id.get(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return orjson.dumps(entry).decode()


@contextmanager
def withholding_messages() -> Iterator[None]:
    """An unforeseen error is logged, and its message could quote a policy. Its kind and place remain."""
    try:
        yield
    except (MortcorrError, ClientDisconnect):
        raise
    except Exception as error:
        withheld = RuntimeError(f"{type(error).__name__}, whose message is withheld: it may quote a policy.")
        raise withheld.with_traceback(error.__traceback__) from None


def log_config(level: str) -> dict[str, Any]:
    """For `logging.config.dictConfig`; uvicorn applies it in every worker."""
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"json": {"()": JsonFormatter}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {name: {"level": level.upper()} for name in ("app", "uvicorn")},
    }
