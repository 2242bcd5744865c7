"""What every part of a study file has in common."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, model_validator

Problem = tuple[str, str]  # the dotted key, and what is wrong there


class Section(BaseModel):
    """A frozen mapping of the study file, which refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def but(self, **changes: Any) -> Self:
        """A copy with other values for some keys. They are not validated."""
        return self.model_copy(update=changes)

    @model_validator(mode="before")
    @classmethod
    def _default_empty_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        return {k: v for k, v in given.items() if v is not None or k not in cls.model_fields}
