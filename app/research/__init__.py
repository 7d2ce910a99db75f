"""Training and scoring, for the commands `train`, `evaluate` and `evaluate-forecasts`. No request uses it."""
