"""What every table of a study is made of: strict keys, quantities with units, and errors that say where."""

import reprlib
from collections.abc import Mapping, Sized
from pathlib import Path
from typing import Annotated, Any, Self

import pydantic
from pydantic import AfterValidator, BeforeValidator, PlainSerializer, ValidationInfo
from pydantic_core import PydanticCustomError

from femstim import units
from femstim.errors import InputError, suggest

_TELLING = ("value_error", "too_long")  # of the kinds of pydantic's complaints


class Keys(pydantic.BaseModel):
    """A table of a study. Keys match in any letter case, and an unknown one suggests the nearest."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        known = [field.alias or name for name, field in cls.model_fields.items()]
        folded: dict[str, Any] = {}
        for key, value in data.items():
            name = str(key).strip().casefold()
            if name not in known:
                raise ValueError(f'unknown key "{key}". {suggest(name, known)}')
            if name in folded:
                raise ValueError(f'the key "{name}" is given twice. Remove one.')
            folded[name] = value
        return folded

    @classmethod
    def parse(cls, data: Any, folder: Path | None = None) -> Self:
        """Check a table, or raise an `InputError` that names the key. Paths are relative to ``folder``."""
        try:
            return cls.model_validate(data, context={"folder": folder})
        except pydantic.ValidationError as error:
            raise _explain(error, data) from None

    def as_written(self) -> dict[str, Any]:
        """The keys that were given, in a form that `parse` reads back. Paths are absolute."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)

    def as_used(self) -> dict[str, Any]:
        """Every setting, defaults too, for a summary."""
        return self.model_dump(by_alias=True, exclude_none=True)


def _explain(error: pydantic.ValidationError, data: Any) -> InputError:
    # Of a union's several complaints, ours and the deepest say the most.
    problems = error.errors(include_url=False)
    first = [problem for problem in problems if problem["loc"][:1] == problems[0]["loc"][:1]]
    problem = max(first, key=lambda p: (p["type"] in _TELLING, len(_place(p["loc"], data))))
    place = _place(problem["loc"], data)
    if problem["type"] == "value_error":
        reason = problem["msg"].removeprefix("Value error, ")
    elif problem["type"] == "too_long":
        count = f"{len(problem['input']):,}" if isinstance(problem["input"], Sized) else "more"
        reason = f"it has {count} entries, and the limit is {problem['ctx']['max_length']:,}. Give fewer."
    elif problem["type"] == "too_short":
        reason = f"it has too few entries. Give at least {problem['ctx']['min_length']}."
    elif problem["type"] == "missing":
        reason = f'the key "{problem["loc"][-1]}" is missing. Add it.'
    else:
        expected = {
            "model_type": "should be a table of keys",
            "dict_type": "should be a table of keys",
            "tuple_type": "should be a list in square brackets (a repeated table is written [[name]])",
            "string_type": "should be a text in quotes",
        }.get(problem["type"], problem["msg"].removeprefix("Input ").removeprefix("String "))
        reason = f"{str(problem['input'])[:60]} is not valid here: it {expected}."
    explained = InputError(f"{place}: {reason}" if place else reason)
    vars(explained).update(places=(place,) if place else (), reason=reason)
    return explained


def _place(path: tuple[int | str, ...], data: Any) -> str:
    """The part of pydantic's path that is in the user's file. Entries of a list count from 1."""
    place = ""
    for step in path:
        if isinstance(data, Mapping):
            key = next((key for key in data if str(key).strip().casefold() == str(step).casefold()), None)
            if key is not None:
                place, data = f"{place}.{key}", data[key]
        elif isinstance(data, list | tuple) and isinstance(step, int) and step < len(data):
            place, data = f"{place}[{step + 1}]", data[step]
    return place.removeprefix(".")


def _number(value: Any) -> Any:
    if isinstance(value, bool | str):
        raise ValueError(
            f"{reprlib.repr(value)} is not a number. Write it without quotes or unit, with a decimal point."
        )
    return value


def _positive(value: float) -> float:
    if value <= 0:
        raise ValueError(f"must be greater than zero, and is {value:g}.")
    return value


def _vector(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping) and "mni" in map(_fold, value):
        raise ValueError('write a plain [x, y, z] here. Beside a center, add space = "mni".')
    if not isinstance(value, list | tuple) or len(value) != 3:
        raise ValueError(f"{reprlib.repr(value)} is not three numbers. Write [x, y, z], with decimal points.")
    return value


def _fold(value: Any) -> Any:
    return value.strip().casefold() if isinstance(value, str) else value


def _resolve(value: Any, info: ValidationInfo) -> Path:
    if isinstance(value, list | tuple):  # where a list will do too, its own fault then says more than this
        raise PydanticCustomError("path_type", "should be one file name in quotes")
    if not isinstance(value, str | Path) or not str(value).strip() or "\x00" in str(value):
        raise ValueError(f"{value!r} is not a file name. Write it in quotes.")
    if any(character < " " for character in str(value)):
        raise ValueError(f"{value!r} has a backslash that was read as an escape. Use / in paths.")
    path = Path(str(value).strip().replace("\\", "/")).expanduser()
    return (((info.context or {}).get("folder") or Path()) / path).absolute()


def _reader(dimension: units.Dimension) -> BeforeValidator:
    return BeforeValidator(lambda text: dimension.parse(text))


def _writer(dimension: units.Dimension) -> PlainSerializer:
    return PlainSerializer(lambda value: dimension.format(value, digits=14), return_type=str)


IsPositive = AfterValidator(_positive)
AnyCase = BeforeValidator(_fold)  # for a Literal of lower-case words

Number = Annotated[float, BeforeValidator(_number), pydantic.Field(ge=-1e12, le=1e12)]
Positive = Annotated[Number, IsPositive]
NotNegative = Annotated[Number, pydantic.Field(ge=0)]
Count = Annotated[int, BeforeValidator(_number), IsPositive]
Vector = Annotated[tuple[Number, Number, Number], BeforeValidator(_vector)]
Name = Annotated[str, pydantic.StringConstraints(strip_whitespace=True, min_length=1)]
File = Annotated[Path, BeforeValidator(_resolve)]

Current = Annotated[float, _reader(units.CURRENT), _writer(units.CURRENT)]
Voltage = Annotated[float, _reader(units.VOLTAGE), _writer(units.VOLTAGE)]
Frequency = Annotated[float, _reader(units.FREQUENCY), _writer(units.FREQUENCY)]
FieldStrength = Annotated[float, _reader(units.FIELD), _writer(units.FIELD)]
ContactImpedance = Annotated[float, _reader(units.CONTACT_IMPEDANCE), _writer(units.CONTACT_IMPEDANCE)]
Time = Annotated[float, _reader(units.TIME), _writer(units.TIME)]
