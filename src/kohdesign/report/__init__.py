"""Figures and pages."""

from kohdesign.backend import survive_foreign_backend

survive_foreign_backend()
