"""The words and numbers that tables and portfolios are written in."""
