"""What a verb takes from its process. Looking it all up for each call would cost as much as a small verb."""

import os
import sys
from contextlib import AbstractContextManager
from functools import lru_cache

from threadpoolctl import ThreadpoolController

from app.settings import Settings, load_settings


def current_settings() -> Settings:
    return _settings(frozenset(os.environ.items()))


def on_one_thread() -> AbstractContextManager[object]:
    """The matrices are small, so more threads only slow them, and may change their last digits."""
    limit: AbstractContextManager[object] = _thread_pools(len(sys.modules)).limit(limits=1)
    return limit


@lru_cache(maxsize=1)
def _settings(_environment: object) -> Settings:
    return load_settings()


@lru_cache(maxsize=1)
def _thread_pools(_modules_loaded: int) -> ThreadpoolController:
    """Only an import can bring another pool."""
    return ThreadpoolController()
