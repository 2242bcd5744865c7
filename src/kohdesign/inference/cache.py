"""Emulators that were fitted before, found by a hash of everything that they depend on."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

import numpy as np
import platformdirs
import scipy
import torch

from kohdesign.base.version import __version__
from kohdesign.inference.emulator_fit import (
    BY_MODE,
    EmulatorFit,
    hyperparameter_draws,
    is_optimised,
)
from kohdesign.inference.settings import Sampler
from kohdesign.model.choices import ModelChoices
from kohdesign.model.emulator_model import EmulatorModel
from kohdesign.model.posterior import Draws
from kohdesign.study.study import Study

_FITTING_CODE = ("model/**/*.py", "inference/*.py", "study/schema/catalogue.py")


def cache_folder() -> Path:
    chosen = os.environ.get("KOHDESIGN_CACHE")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("kohdesign")


class EmulatorCache:
    """Fits each emulator once: in this call, and if `on_disk` in later ones too."""

    def __init__(self, on_disk: bool, progress: Callable[[str], None] = lambda stage: None) -> None:
        self._on_disk, self._announce = on_disk, cache(progress)
        self._known: dict[str, Draws] = {}
        self._recalled: set[str] = set()

    def fit(self, study: Study, choices: ModelChoices, sampler: Sampler) -> EmulatorFit:
        """Fit the emulator as `fit_emulator` does, unless its draws are already known."""
        return EmulatorFit.of(study, choices, partial(self._draws, sampler, study.spec.seed))

    def _draws(self, sampler: Sampler, seed: int, model: EmulatorModel) -> Draws:
        # The mode that screening found serves the fit too.
        key = cache_key(model, BY_MODE if is_optimised(model, sampler) else sampler, seed)
        if key not in self._known and self._on_disk and (stored := _recall(key, model)):
            self._known[key] = stored
            self._recalled.add(key)
        if sampler == BY_MODE:
            self._announce("Comparing scales, and looking for slips")
        elif key in self._recalled:
            self._announce("Using the cached emulator")
        else:
            self._announce(f"Fitting the emulator to {len(model.points):,} runs")
        if key not in self._known:
            self._known[key] = hyperparameter_draws(model, sampler, seed)
            if self._on_disk:
                _remember(key, self._known[key])
        return self._known[key]


def cache_key(model: EmulatorModel, sampler: Sampler, seed: int) -> str:
    """A hash of the runs, priors, sampler, seed, libraries and code."""
    settings = [
        [model.spec.kernel, repr(model.priors.blocks), sampler.model_dump(mode="json"), seed],
        # These change the last bits of sums, which a sampler amplifies.
        [model.device.type, torch.get_num_threads(), torch.backends.cpu.get_cpu_capability()],
        [torch.__version__, np.__version__, scipy.__version__, __version__, _code_hash()],
    ]
    runs = torch.cat([model.points, model.outputs, model.uncertainty], 1).cpu().numpy()
    return _digest(json.dumps(settings).encode() + runs.tobytes())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


@cache
def _code_hash() -> str:
    package = Path(__file__).parents[1]
    paths = sorted(path for pattern in _FITTING_CODE for path in package.glob(pattern))
    return _digest(b"".join(path.read_bytes() for path in paths))


def _place(key: str, content: bytes) -> Path:
    """The name holds a checksum, so that a damaged or misnamed file is never opened as NetCDF."""
    return cache_folder() / f"emulator-{key}-{_digest(key.encode() + content)[:8]}.nc"


def _recall(key: str, model: EmulatorModel) -> Draws | None:
    from kohdesign.inference.netcdf import read_groups
    from kohdesign.inference.storage.draws import stored_draws

    with suppress(OSError):
        for path in cache_folder().glob(f"emulator-{key}-*.nc"):
            if path == _place(key, path.read_bytes()):
                return stored_draws(read_groups(path), model.device)
            path.unlink()
    return None


def _remember(key: str, draws: Draws) -> None:
    from kohdesign.inference.netcdf import write_groups
    from kohdesign.inference.storage.draws import sample_groups

    # A cache that cannot be written only costs time.
    scratch = cache_folder() / f".{key}.{os.getpid()}.nc"
    with suppress(OSError):
        write_groups(sample_groups(draws), scratch, {})
        scratch.replace(_place(key, scratch.read_bytes()))
