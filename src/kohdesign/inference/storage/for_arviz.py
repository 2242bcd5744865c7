"""A fit's groups as the objects that the installed ArviZ takes."""

import sys
from typing import Any

import numpy as np
import xarray as xr

from kohdesign.inference.diagnostics import import_arviz
from kohdesign.inference.storage.draws import Groups


def to_arviz(groups: Groups) -> Any:
    """An `InferenceData`, or from ArviZ 1.0 a `DataTree`, with SMC's two halves as two chains."""
    arviz = import_arviz()
    groups = {name: each for name, each in groups.items() if name != "diagnostics"}
    if groups["posterior"].sizes["chain"] == 1:
        groups = {name: each if name == "prior" else _halves(each) for name, each in groups.items()}
    return arviz.InferenceData(**groups) if _is_classic(arviz) else xr.DataTree.from_dict(groups)


def as_mapping(groups: Groups) -> Groups:
    """The dictionary of groups. If ArviZ 0.x is in use, its functions take this one too."""
    arviz: Any = sys.modules.get("arviz")  # importing it takes seconds
    if arviz is None or not _is_classic(arviz):
        return groups

    class Both(dict[str, xr.Dataset], arviz.InferenceData):
        def __reduce__(self) -> tuple[Any, ...]:
            return dict, (dict(self),)

    both = Both(groups)
    arviz.InferenceData.__init__(both, **groups)
    return both


def _is_classic(arviz: Any) -> bool:
    return str(arviz.__version__).startswith("0.")


def _halves(group: xr.Dataset) -> xr.Dataset:
    """The one chain of particles as two. Of an odd number, the middle one is dropped."""
    if "draw" not in group.dims:
        return group
    half = group.sizes["draw"] // 2
    parts = (group.isel(draw=rows) for rows in (slice(half), slice(-half, None)))
    chains = [part.assign_coords(chain=[k], draw=np.arange(half)) for k, part in enumerate(parts)]
    return xr.concat(chains, "chain")
