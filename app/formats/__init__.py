"""Bytes to sheets (`files`), sheets to a Dataset (`readers`) or a `portfolio`, and results to bytes."""
