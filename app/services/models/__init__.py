"""Mortality models: `registry` lists them, `projection` forecasts one and `backtest` scores it."""
