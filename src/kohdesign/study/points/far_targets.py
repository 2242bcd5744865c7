"""The warning about targets that lie far from every candidate."""

import numpy as np

from kohdesign.base.arrays import Array, Mask
from kohdesign.study.kinds import coordinates
from kohdesign.study.schema.spec import PointsSpec, StudySpec

_FAR = 0.15  # as a share of the inputs' ranges
_SPACINGS = 2.5  # and in usual distances between neighbouring candidates
_FLAT = 0.01  # candidates thinner than this in some direction obey a constraint
_MANY = 0.25


def note_far_targets(spec: StudySpec, candidates: Array, targets: Array, notes: list[str]) -> None:
    fills_ranges = isinstance(spec.candidates, PointsSpec) and not spec.candidates.range
    if fills_ranges or spec.targets_are_candidates or len(candidates) < 3:
        return
    plain, logged = (
        (coordinates(spec, candidates, log), coordinates(spec, targets, log))
        for log in (False, True)
    )
    if plain[0].shape[1] == 0:
        return
    far = (_apart(*plain) & _apart(*logged)) | _off_plane(*plain)
    if far.mean() > _MANY:
        notes.append(
            f"{far.sum():,} of the {len(targets):,} targets are far from all candidates, so the "
            "design serves settings that cannot be measured. If they cannot occur either, as when "
            "fractions must sum to 1, write `targets: candidates` or list the targets in a table."
        )


def _apart(candidates: Array, targets: Array) -> Mask:
    """Mark targets whose nearest candidate is far beyond the candidates' usual spacing."""
    from scipy.spatial import KDTree

    tree = KDTree(np.unique(candidates, axis=0))
    spacing = np.quantile(np.minimum(tree.query(tree.data, k=2)[0][:, 1], 1e9), 0.75)
    return tree.query(targets)[0] > max(_FAR, _SPACINGS * spacing)


def _off_plane(candidates: Array, targets: Array) -> Mask:
    """Mark targets off the affine subspace of the candidates, as that of a mixture."""
    if len(candidates) <= candidates.shape[1] + 1:  # so few points always lie in a plane
        return np.zeros(len(targets), dtype=bool)
    centre = candidates.mean(axis=0)
    _, singular_values, directions = np.linalg.svd(candidates - centre, full_matrices=False)
    across = directions[singular_values / np.sqrt(len(candidates)) < _FLAT]
    return np.linalg.norm((targets - centre) @ across.T, axis=1) > _FAR
