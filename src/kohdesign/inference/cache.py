"""The emulator's fit, kept on disk under a hash of everything that it depends on."""

import hashlib
import json
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import platformdirs
import scipy
import torch

from kohdesign.base.files import atomic
from kohdesign.base.version import __version__
from kohdesign.inference.emulator_fit import EmulatorFit
from kohdesign.inference.settings import Sampler
from kohdesign.model.emulator_model import EmulatorModel
from kohdesign.model.posterior import Draws
from kohdesign.model.runtime import resolve_device, tensor
from kohdesign.study.study import Study

_FITTING_CODE = ("model/**/*.py", "inference/*.py", "study/schema/catalogue.py")


def cache_folder() -> Path:
    chosen = os.environ.get("KOHDESIGN_CACHE")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("kohdesign")


def cache_path(study: Study, sampler: Sampler) -> Path:
    spec, runs = study.spec, study.runs
    settings = [
        spec.model_dump(mode="json", include={"inputs", "parameters", "outputs", "curve", "seed"}),
        spec.model.emulator.model_dump(mode="json"),
        spec.simulator is None or spec.simulator.emulate,
        sampler.model_dump(mode="json"),
        # These change the last bits of sums, which a sampler amplifies.
        [resolve_device(spec.device).type, torch.get_num_threads()],
        [torch.backends.cpu.get_cpu_capability(), torch.__version__],
        [np.__version__, scipy.__version__, __version__, _code_hash()],
    ]
    digest = hashlib.sha256(json.dumps(settings).encode())
    digest.update(np.hstack([runs.inputs, runs.parameters, runs.outputs]).tobytes())
    for curve in () if runs.curves is None else runs.curves:
        digest.update(np.column_stack([curve.positions, curve.values]).tobytes())
    return cache_folder() / f"emulator-{digest.hexdigest()[:32]}.npz"


@cache
def _code_hash() -> str:
    package = Path(__file__).parents[1]
    paths = sorted(path for pattern in _FITTING_CODE for path in package.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


def recall(path: Path, study: Study) -> EmulatorFit | None:
    """None if the file is missing, damaged or another study's."""
    try:
        # The archive's checksums are verified as it is read, and it cannot hold code.
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            coordinates, log_density = stored["coordinates"], stored["log_density"]
            about = json.loads(stored["about"].item())
        if about.pop("file") != path.name:
            return None
    except Exception:  # damage shows as many kinds of error, and each only means fitting again
        return None
    model = EmulatorModel(study)
    draws = Draws(tensor(coordinates, model.device), tensor(log_density, model.device), **about)
    return EmulatorFit(study, model, draws)


def remember(path: Path, fit: EmulatorFit) -> None:
    """A cache that cannot be written only costs time."""
    draws = fit.draws
    about = {"sampler": draws.sampler, "chains": draws.chains, "statistics": draws.statistics}
    with suppress(OSError), atomic(path) as scratch:
        np.savez(
            scratch,
            coordinates=draws.coordinates.cpu().numpy(),
            log_density=draws.log_density.cpu().numpy(),
            about=json.dumps(about | {"file": path.name}),
        )
