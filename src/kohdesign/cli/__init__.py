"""The `kohdesign` command."""

# The scripts that earlier releases installed import this name.
from kohdesign.cli.commands import main

__all__ = ["main"]
