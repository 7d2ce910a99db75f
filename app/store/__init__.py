"""Releases and results in SQLite or PostgreSQL."""
