"""Frozen, validated groups of options whose errors fit on one line."""

import difflib
import reprlib
from collections.abc import Iterable
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

Share = Annotated[float, Field(ge=0, le=1)]
"""The type of an option that is a number from 0 to 1."""
Slots = Annotated[int, Field(ge=1, le=10**15)]
"""The type of an option that is a whole number of slots, at least 1."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> ValueError:
    """An error that offers the nearest valid name, and all of them if they are few."""
    names = list(known)
    by_lower_case = {known_name.lower(): known_name for known_name in names}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.0)
    hint = f"; the nearest is {by_lower_case[nearest[0]]!r}" if nearest else "; there are none"
    listing = f" (of {', '.join(names)})" if 1 < len(names) <= 10 else ""
    return ValueError(f"unknown {kind} {name!r}{hint}{listing}")


def whole_number(name: str, value: Any, least: int) -> int:
    """`value` as an int, if it is whole and at least `least`. Else a ValueError names it."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise ValueError(f"{name}={value!r} must be a whole number of at least {least}")
    return int(value)


class Options(BaseModel):
    """The base of a frozen group of options, such as a policy's. It is a Pydantic model.

    A wrong option raises a ValueError with its name, its value and the range that is allowed.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        known = type(self).model_fields
        for name in values:
            if name not in known:
                raise unknown_name("setting", name, known)
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise ValueError(self._explain(error, values)) from None

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """An option that is newer than the pickle takes its default."""
        defaults = {name: field.default for name, field in type(self).model_fields.items()}
        super().__setstate__(state | {"__dict__": defaults | state["__dict__"]})

    @field_validator("*", mode="before")
    @classmethod
    def _plain_value(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, np.generic | np.ndarray):
            value = value.tolist()
        is_flag = cls.model_fields[str(info.field_name)].annotation in (bool, bool | None)
        if isinstance(value, bool) and not is_flag:
            raise ValueError("cannot be true or false")
        # TOML and the command line have no None.
        return None if isinstance(value, str) and value.lower() == "none" else value

    @classmethod
    def _explain(cls, error: ValidationError, values: dict[str, Any]) -> str:
        fault = error.errors()[0]
        reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
        if not fault["loc"]:
            return reason
        name = str(fault["loc"][0])
        schema = cls.model_fields[name].metadata or _optional_constraints(cls, name)
        bounds = [getattr(c, bound) for c in schema for bound in ("ge", "le") if hasattr(c, bound)]
        if len(bounds) == 2:
            reason += f"; the range is {bounds[0]:g} to {bounds[1]:g}"
        for other in error.errors()[1:]:  # a setting may take a word in place of a number
            if other["type"] == "literal_error" and other["loc"][0] == name:
                reason += f"; or it can be {other['ctx']['expected']}"
        return f"{name}={reprlib.repr(values.get(name))} {reason}"


def _optional_constraints(model: type[BaseModel], name: str) -> list[Any]:
    """The bounds of a field of the form `Annotated[...] | None`."""
    options = getattr(model.model_fields[name].annotation, "__args__", ())
    notes = [note for option in options for note in getattr(option, "__metadata__", ())]
    return [constraint for note in notes for constraint in getattr(note, "metadata", ())]
