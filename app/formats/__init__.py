"""Readers (bytes to Dataset) and writers (result to bytes)."""
