"""NetCDF files of named groups, in the layout that ArviZ opens. No torch here."""

import errno
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from kohdesign.base.errors import InputError
from kohdesign.base.files import atomic
from kohdesign.base.version import FORMAT_VERSION


def write_groups(groups: Mapping[str, xr.Dataset], path: Path, record: Mapping[str, Any]) -> None:
    """Write the groups atomically. `record`, the provenance, goes on the file and each group."""
    tree = xr.DataTree.from_dict(
        {name: group.assign_attrs(record) for name, group in groups.items()}
    )
    tree.attrs.update(record)
    with atomic(Path(path)) as scratch:
        try:
            tree.to_netcdf(scratch, engine="netcdf4")
        except (RuntimeError, PermissionError) as error:
            # The library hides the cause, and a plain write to the same file shows it.
            with scratch.open("ab") as file:
                file.write(bytes(max(tree.nbytes, 1 << 16)))
            raise OSError(errno.EIO, str(error)) from error


def read_groups(path: Path) -> dict[str, xr.Dataset]:
    """Load all groups and close the file, so that it can be replaced."""
    try:
        with xr.open_datatree(path, engine="netcdf4") as tree:
            version = tree.attrs.get("format_version", FORMAT_VERSION)
            groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
    except OSError as error:
        raise InputError(f"{path}: cannot be read as NetCDF: {error}") from error
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: format {version} needs a newer kohdesign than this one.")
    return groups


def json_group(content: Any) -> xr.Dataset:
    """A group that holds JSON, in a variable because an attribute is limited in size."""
    return xr.Dataset({"json": ("byte", np.frombuffer(json.dumps(content).encode(), np.uint8))})


def stored_json(group: xr.Dataset) -> Any:
    """What `json_group` stored."""
    return json.loads(group["json"].values.tobytes())
