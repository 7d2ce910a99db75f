"""Forecasting bases: closed tables of rates, past and future, and the checks on them."""
