"""The file of a ring electrode, which the app saves and ``cre evaluate`` runs."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from femstim.errors import InputError, located
from femstim.io.toml import read_toml
from femstim.study.keys import AnyCase, Keys, Name, Number


class EvaluateKeys(Keys):
    """Arguments of `cre_evaluate`, which checks their values."""

    electrode: Name | None = None
    disc: Number | None = None
    rings: tuple[tuple[Number, Number], ...] | None = None
    coefficients: tuple[Number, ...] | None = None
    averaging: Name | None = None
    model: Annotated[Literal["paper", "planar"], AnyCase] | None = None
    depths: Annotated[tuple[Number, ...], Field(min_length=1)] | None = None
    layers: Name | None = None
    conductivity: Name | None = None
    contact_impedance: Name | None = None
    fit_depths: tuple[Number, Number] | None = None
    noise: Number | None = None
    moment: Number | None = None


class _Tables(Keys):
    evaluate: EvaluateKeys
    design: dict[str, Any] | None = None  # these two are the app's
    view: dict[str, Any] | None = None


class _File(Keys):
    version: Literal[1] = 1
    cre: _Tables


def is_ring_file(name: object) -> bool:
    return str(name).lower().endswith(".toml")


def holds_rings(keys: dict[str, Any]) -> bool:
    return "cre" in (key.strip().casefold() for key in keys)


def read_evaluation(path: Path) -> dict[str, Any]:
    keys = read_toml(path)
    with located(path):
        if not holds_rings(keys):
            raise InputError("it has no [cre.evaluate] table. Save a ring electrode from femstim app.")
        evaluation = _File.parse(keys).cre.evaluate
        if is_ring_file(evaluation.electrode):
            raise InputError("electrode names a built-in one, and not another file. Give disc and rings.")
    return evaluation.model_dump(exclude_none=True)
