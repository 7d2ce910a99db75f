"""Fits mortality models, which `registry` lists. Carrying one forward is the job of `forecasting/`."""
