"""Running the real Snakefile in a folder of the test's own."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import yaml

from kohdesign.pipeline.job_grid import JobGrid

ROOT = Path(__file__).parents[2]
OFFLINE = {"preset": "quick", "download": False, "data_dirs": "data"}
SHIPPED = yaml.safe_load((ROOT / "config.yaml").read_text("utf-8")) | OFFLINE
LEAN = {"sampler": {"method": "smc"}, "timings": [], "densities": [], "fuse": True}
LEAN |= {"rounds": 1, "draws": 32, "modes": "ade"}


def grid_with_own_study(folder, keys, **config):
    """The shipped config's grid, with a copy of the toy study named `own`, changed by `keys`."""
    shutil.copytree(ROOT / "studies/toy", folder, dirs_exist_ok=True)
    study = yaml.safe_load((folder / "study.yaml").read_text("utf-8")) | keys
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    return JobGrid(SHIPPED | {"study_files": {"own": str(folder / "study.yaml")}} | config, ROOT)


@dataclass
class Workspace:
    folder: Path
    config: dict

    def command(self, *arguments, cores=2, **config):
        self.folder.mkdir(parents=True, exist_ok=True)
        file = self.folder / "settings.yaml"
        file.write_text(yaml.safe_dump(OFFLINE | self.config | config))
        return [
            *(sys.executable, "-m", "snakemake", *arguments, "--cores", str(cores)),
            *("--snakefile", ROOT / "Snakefile", "--directory", self.folder, "--configfile", file),
        ]

    def run(self, *arguments, status=0, environment=None, **config):
        """With the terminal as ./run sets it."""
        usual = {"KOHDESIGN_CACHE": str(self.folder / "cache"), "KOHDESIGN_BRIEF": "1"}
        usual["PYTHONDONTWRITEBYTECODE"] = ""  # or each job would compile the library anew
        done = subprocess.run(
            self.command(*arguments, **config),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env=os.environ | usual | (environment or {}),
        )
        assert done.returncode == status, done.stdout
        return done.stdout

    def planned(self, **options):
        """The logs of the jobs that a run would start."""
        return set(re.findall(r"log: \S+/logs/(\S+)\.log", self.run("--dry-run", **options)))

    def copy(self, folder, **config):
        shutil.copytree(self.folder, folder, dirs_exist_ok=True)
        return Workspace(folder, self.config | config)

    @property
    def results(self):
        return self.folder / "results" / "quick"

    def table(self, name):
        return pd.read_csv(self.results / "tables" / f"{name}.csv")

    def designs(self, study):
        return {p.name: p.read_bytes() for p in self.results.glob(f"{study}/*/designs/*.csv")}
