"""A draft as a TOML file, and as the command that gives its figures."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from femstim import units
from femstim.app.commands import command_line
from femstim.app.rings.draft import CONTACT, ERROR, MOMENT, NOISE, RADIUS, RingDraft, built_in, tidy
from femstim.app.wording import Refusal
from femstim.errors import InputError, located, option
from femstim.io.atomic import staged_file
from femstim.io.toml import read_toml, toml_text
from femstim.study.keys import AnyCase, Keys, Name, Number
from femstim.study.rings import EvaluateKeys, holds_rings


def command_of(options: Mapping[str, Any]) -> str:
    """
    >>> command_of({"disc": 1.4, "rings": [(2.6, 3.2), (4.4, 5.0)], "fit_depths": (14, 29)})
    'femstim cre evaluate --disc 1.4 --rings 2.6-3.2,4.4-5 --fit-depths 14-29'
    """
    words = ["cre", "evaluate"]
    for name, value in options.items():
        words += [f"--{name.replace('_', '-')}", as_typed(value, "-" if name == "fit_depths" else ",")]
    return command_line(words)


def as_typed(value: object, separator: str = ",") -> str:
    """A list within a list is a range."""
    if isinstance(value, list | tuple):
        return separator.join(as_typed(item, "-") for item in value)
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def write_draft(draft: RingDraft, path: Path) -> str:
    """Returns the command that has the same in flags."""
    tables = {
        "evaluate": draft.evaluation(),
        "design": draft.limits(),
        "view": {"estimate": draft.shown_estimate, "depth": draft.shown_depth},
    }
    command = command_of(draft.evaluation())
    heading = f"# A ring electrode, for femstim app and femstim cre evaluate. As flags, it is:\n# {command}\n"
    with staged_file(path) as stage:
        stage.write_text(heading + toml_text({"version": 1, "cre": tables}, path.parent), encoding="utf-8")
    return command


def _contact(text: object) -> float | None:
    return None if str(text).strip().casefold() == "none" else tidy(1e4 * units.CONTACT_IMPEDANCE.parse(text))


_Length = Annotated[Number, Field(ge=RADIUS[0], le=RADIUS[1])]
_Contact = Annotated[Annotated[float, Field(ge=CONTACT[0], le=CONTACT[1])] | None, BeforeValidator(_contact)]
_Line = Annotated[Name, Field(pattern=r"^[^\x00-\x1f\x7f]*$", max_length=1000)]


class _EvaluateKeys(EvaluateKeys):
    """As far as the screen can show them."""

    averaging: Annotated[Literal["area"], AnyCase] = "area"
    layers: _Line | None = None
    conductivity: _Line | None = None
    contact_impedance: _Contact = None  # type: ignore[assignment]  # in Ω·cm²
    noise: Annotated[Number, Field(ge=NOISE[0], le=NOISE[1])] | None = None
    moment: Annotated[Number, Field(ge=MOMENT[0], le=MOMENT[1])] | None = None


class _DesignKeys(Keys):
    min_gap: _Length | None = None
    min_width: _Length | None = None
    max_error: Annotated[Number, Field(ge=ERROR[0], le=ERROR[1])] | None = None
    worst_case: bool = False


class _ViewKeys(Keys):
    estimate: Annotated[Literal["optimal", "customary", "fitted", "fitted for noise", "given"], AnyCase]
    depth: Number


class _Tables(Keys):
    evaluate: _EvaluateKeys
    design: _DesignKeys | None = None
    view: _ViewKeys | None = None


class _File(Keys):
    version: Literal[1] = 1
    cre: _Tables


def read_draft(path: Path) -> RingDraft:
    """What the file leaves out is as on a new screen."""
    keys = read_toml(path)
    if not holds_rings(keys):
        raise Refusal("rings.other_file", name=path.name)
    with located(path.name):
        values: dict[str, Any] = {}
        for _, table in _File.parse(keys).cre:
            if table is not None:
                values |= {name: getattr(table, name) for name in table.model_fields_set}
        values.pop("averaging", None)
        edges = _edges(*(values.pop(name, None) for name in ("electrode", "disc", "rings")))
        if "depths" in values:
            values["depths"] = tuple(sorted(set(values["depths"])))
        draft = RingDraft(edges, **values)
        draft.slab()  # also while the model does not use it
        return draft


def _edges(name: str | None, disc: float | None, rings: tuple[Any, ...] | None) -> tuple[float, ...]:
    if name is not None and disc is None and rings is None:
        return built_in(name)
    if name is None and disc is not None and rings is not None:
        return (disc, *(radius for ring in rings for radius in ring))
    raise InputError(f"give either {option('electrode')}, or both {option('disc')} and {option('rings')}.")
