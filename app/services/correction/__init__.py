"""Correction methods. `registry` lists them and `table.correct` runs one."""
