"""The words and numbers that tables are written in."""
