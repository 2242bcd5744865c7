"""Versions of the package and of the files that it writes."""

__version__ = "0.3.0"

# Raise this, and add a migration, when a stored file changes its layout or meaning.
FORMAT_VERSION = 1
