"""A study whose simulator is a small program."""

import json
import os
import sys

import pytest
import yaml
from typer.testing import CliRunner

from kohdesign.cli.commands import app

# Notes each call in calls.log, and then does what the test adds.
SOLVER = """
import json, os, subprocess, sys, time
with open(sys.argv[1], "a") as log:
    log.write(json.dumps(sys.argv[2:]) + "\\n")
x, t = map(float, sys.argv[2:4])
"""
COMMAND = [sys.executable, "-IS", "{study}/solver.py", "{study}/calls.log", "{x}", "{t}"]

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs sh, or POSIX signals")


class Bench:
    """The study's folder, with ways to edit it and to run the command on it."""

    def __init__(self, folder):
        self.folder, self.study, self.runs = folder, folder / "study.yaml", folder / "runs"
        folder.mkdir()
        self.solver("print('y'); print(x * t)")
        self.write()

    def solver(self, body):
        (self.folder / "solver.py").write_text(SOLVER + body + "\n")

    def write(self, words=(), study=(), **simulator):
        settings = {
            "inputs": {"x": [0, 1]},
            "parameters": {"t": {"uniform": [1, 2]}},
            "outputs": ["y"],
            "simulator": {"command": [*COMMAND, *words], "runs": 6} | simulator,
            "candidates": {"grid": 3},
            "targets": {"grid": 3},
            "draws": 64,
        } | dict(study)
        self.study.write_text(yaml.safe_dump(settings, sort_keys=False))

    def command(self, verb="simulate", *words):
        return CliRunner().invoke(
            app, [verb, str(self.study), *map(str, words)], catch_exceptions=False
        )

    @property
    def calls(self):
        log = self.folder / "calls.log"
        lines = log.read_text().splitlines() if log.exists() else []
        return [tuple(json.loads(line)) for line in lines]

    def function(self, source, study=(), **simulator):
        (self.folder / "model.py").write_text(f"import os, sys\nimport numpy as np\n{source}\n")
        self.write(study=study, command=None, function="model.py:f", **simulator)
