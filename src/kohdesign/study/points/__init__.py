"""Candidates and targets, generated or listed."""
