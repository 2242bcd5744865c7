"""Diagnostics of a fit: cross-validation, identifiability, outliers and sources of uncertainty."""
