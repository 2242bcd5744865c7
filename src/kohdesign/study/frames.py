"""Converting between arrays of settings and the DataFrames that users see."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from kohdesign.base.arrays import Array
from kohdesign.base.errors import InputError
from kohdesign.study.checks import check_kinds
from kohdesign.study.curves import prediction_points
from kohdesign.study.schema.spec import StudySpec
from kohdesign.tables.column_types import ColumnTypes
from kohdesign.tables.table import Table, table_from

if TYPE_CHECKING:
    import pandas as pd


def user_values(spec: StudySpec, name: str, values: Array) -> NDArray[Any]:
    """A column with levels as their names, and integers as such."""
    if spec.input_kinds.get(name) not in ("integer", "levels"):
        return values
    whole = np.rint(values).astype(np.int64)
    return np.array(spec.levels[name])[whole] if name in spec.levels else whole


def settings_frame(
    spec: StudySpec, settings: Array, names: Sequence[str] | None = None
) -> "pd.DataFrame":
    """A DataFrame of `settings`, whose columns are the inputs unless `names` are given."""
    import pandas as pd

    pairs = zip(spec.inputs if names is None else names, settings.T, strict=True)
    columns = {name: user_values(spec, name, values) for name, values in pairs}
    return pd.DataFrame(columns, index=pd.RangeIndex(len(settings)))


def blanked(frame: "pd.DataFrame", spec: StudySpec) -> "pd.DataFrame":
    """Future experiments, with the inputs left empty that are only known once they are run."""
    return frame.assign(**dict.fromkeys(spec.unknown, np.nan))


def given_values(spec: StudySpec) -> dict[str, Any]:
    """The given inputs, with levels as their names."""
    return {k: user_values(spec, k, np.array([value])).item() for k, value in spec.given.items()}


def settings_from(given: Any, spec: StudySpec) -> Array:
    """Read named columns or an array as (rows, inputs), with a curve's axis as one more column.

    No row is skipped, because the caller lines the answers up with them. Named columns without
    positions stand for whole curves.
    """
    import pandas as pd

    names = [*spec.inputs, *spec.axis]
    if isinstance(given, Mapping):
        try:
            given = pd.DataFrame({name: np.ravel(each) for name, each in given.items()})
        except ValueError:
            raise InputError("settings: the columns differ in length") from None
    if spec.curve and spec.inputs and isinstance(given, pd.DataFrame):
        table = table_from(given, "settings", [*spec.inputs], spec.axis, ColumnTypes(spec.levels))
        if np.isnan(table.values(spec.axis)).all():
            return prediction_points(spec, settings_from(given, spec.but(curve=None)))
    if not names:
        return np.empty((max(len(given), 1), 0))
    table = table_from(given, "settings", names, types=ColumnTypes(spec.levels))
    if skipped := set(range(1, len(np.atleast_1d(given)) + 1)) - set(table.rows.tolist()):
        raise InputError(f"settings, row {min(skipped)}: the values are missing")
    if not len(table.rows):
        raise InputError("settings: there are no rows")
    return settings_in(table, spec, names)


def settings_in(table: Table, spec: StudySpec, names: Sequence[str]) -> Array:
    """The named columns of a table, once it is known that the model can take every value."""
    settings = table.complete(names)
    check_kinds(table, spec)
    if spec.curve and spec.curve.scale == "log":
        cause = "the value must be positive, as the curve's scale is `log`"
        table.reject(settings[:, -1:] <= 0, spec.axis, cause)
    return settings
