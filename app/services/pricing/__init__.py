"""Prices from closed tables of q: annuities, portfolios and one-year capital."""
