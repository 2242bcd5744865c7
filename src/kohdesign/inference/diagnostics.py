"""Convergence diagnostics of Markov chains. ArviZ is imported only when it is needed."""

import os
import tempfile
import warnings
from collections.abc import Mapping
from types import ModuleType
from unittest.mock import patch

import numpy as np
import xarray as xr

from kohdesign.base.arrays import Array
from kohdesign.base.host import survive_foreign_backend

_STATISTICS = ("r_hat", "ess_bulk", "ess_tail")


def import_arviz() -> ModuleType:
    """Import ArviZ without its refactor notice, or the stamp file on which parallel jobs race."""
    survive_foreign_backend()
    import matplotlib.font_manager  # noqa: F401  (its font cache belongs in the real folder)

    with (
        tempfile.TemporaryDirectory() as cache,
        patch.dict(os.environ, XDG_CACHE_HOME=cache),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    return arviz


def chain_diagnostics(quantities: Mapping[str, Array], from_chains: bool) -> xr.Dataset:
    """Rank-normalised split R-hat, and bulk and tail effective sample sizes, of each quantity.

    They are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). A quantity has the
    shape (chain, draw). Draws that are no Markov chains get NaN, as does R-hat of a single chain.
    """
    table = np.full((len(_STATISTICS), len(quantities)), np.nan)
    if from_chains and quantities:
        arviz = import_arviz()
        stacked = xr.Dataset({"x": (("chain", "draw", "k"), np.stack([*quantities.values()], -1))})
        if stacked.sizes["chain"] > 1:
            table[0] = arviz.rhat(stacked)["x"].values
        table[1] = arviz.ess(stacked, method="bulk")["x"].values
        table[2] = arviz.ess(stacked, method="tail", prob=(0.05, 0.95))["x"].values
    return xr.Dataset(
        {name: ("quantity", row) for name, row in zip(_STATISTICS, table, strict=True)},
        coords={"quantity": np.array(list(quantities), dtype=object)},
    )
