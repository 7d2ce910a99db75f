"""Advice on a refused table: remedies are tried, and offered only if they give plausible numbers."""
