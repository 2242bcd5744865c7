"""Fits as NetCDF files that ArviZ opens, and back again."""
