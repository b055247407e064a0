"""Runs scenarios and scores the verdicts against the truth."""
