"""Settings, read from `MORTCORR_*` environment variables."""

import re
from typing import Literal

from pydantic import NonNegativeInt, PositiveFloat, PositiveInt, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.errors import BadInput
from app.limits import MEGABYTE, Limits

Role = Literal["read", "write"]


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(env_prefix="MORTCORR_", env_ignore_empty=True, allow_inf_nan=False)

    database_url: SecretStr = SecretStr("sqlite:///mortcorr.db")
    database_timeout_seconds: PositiveFloat = 5
    api_keys: SecretStr = SecretStr("")
    allow_open_access: bool = False
    allowed_hosts: str = ""
    root_path: str = ""
    max_jobs: PositiveInt = 2
    max_queued_jobs: NonNegativeInt = 32
    max_memory_bytes: PositiveInt = 900 * MEGABYTE
    max_results_per_release: NonNegativeInt = 200
    cache_bytes: NonNegativeInt = 32 * MEGABYTE
    client_timeout_seconds: PositiveFloat = 20
    shutdown_seconds: PositiveInt = 45
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("api_keys")
    @classmethod
    def _well_formed(cls, keys: SecretStr) -> SecretStr:
        _roles(keys)
        return keys

    @field_validator("root_path")
    @classmethod
    def _as_prefix(cls, written: str) -> str:
        path = written.strip().strip("/")
        if path and not re.fullmatch(r"[\w.~-]+(/[\w.~-]+)*", path, re.ASCII):
            raise ValueError("it must be a path such as /mortcorr, of letters, digits and the signs - . _ ~")
        return path and f"/{path}"

    @property
    def roles(self) -> dict[str, Role]:
        return _roles(self.api_keys)


def _roles(keys: SecretStr) -> dict[str, Role]:
    written = keys.get_secret_value()
    roles: dict[str, Role] = {}
    for position, entry in enumerate(written.rstrip(", ").split(",") if written else [], start=1):
        key, _, role = (part.strip() for part in entry.rpartition(":"))
        if not key or role not in ("read", "write"):
            raise ValueError(f"entry {position} is not KEY:read or KEY:write")
        if key in roles:
            raise ValueError(f"entry {position} repeats an earlier key")
        roles[key] = "write" if role == "write" else "read"
    return roles


def load_settings() -> Settings:
    """The environment's settings. An error names the variable and never shows its value."""
    try:
        return Settings()
    except ValidationError as error:
        faults = [
            f"MORTCORR_{str(fault['loc'][0]).upper()}: {fault['msg'].removeprefix('Value error, ')}"
            for fault in error.errors()
        ]
        raise BadInput("bad_setting", "; ".join(faults) + ".") from None
