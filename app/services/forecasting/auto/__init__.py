"""`auto`: the basis for all ages that did best in the backtest. docs/forecasts.md gives the method."""
