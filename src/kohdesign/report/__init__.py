"""Figures and pages."""

from kohdesign.base.host import survive_foreign_backend

survive_foreign_backend()
