"""Ceilings on what one request may ask for. Each is a `MORTCORR_*` setting, and above anything real."""

from pydantic import BaseModel, PositiveInt

MEGABYTE = 1024 * 1024


class Limits(BaseModel):
    max_body_bytes: PositiveInt = 64 * MEGABYTE
    max_unpacked_bytes: PositiveInt = 256 * MEGABYTE
    max_rows: PositiveInt = 1_000_000
    max_json_depth: PositiveInt = 8
    max_age: PositiveInt = 130
    min_year: PositiveInt = 1500
    max_year: PositiveInt = 2200
    max_paths: PositiveInt = 100_000
    max_horizon: PositiveInt = 150
    max_draws: PositiveInt = 1_000
    max_simulated_cells: PositiveInt = 200_000_000
    max_refit_cells: PositiveInt = 40_000_000
    max_policies: PositiveInt = 500_000
    max_capital_refits: PositiveInt = 10_000
