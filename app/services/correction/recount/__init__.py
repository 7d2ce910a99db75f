"""Recounts a population from its deaths, where the two disagree."""
