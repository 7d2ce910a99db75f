"""Life tables, life expectancy and annuities."""
