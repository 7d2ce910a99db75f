"""Finds each table of a request, checks its grid, and joins the tables as a Dataset."""
