"""The ``[uncertainty]`` table: conductivities given as ranges."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from femstim.anatomy.head import Head
from femstim.anatomy.tissues import by_tissue
from femstim.errors import InputError, located
from femstim.fields.intervals import Ranges
from femstim.fields.surrogate import fewest_runs
from femstim.study.keys import Count, Keys, Name, Positive


def _range(value: Any) -> Any:
    numbers = isinstance(value, list | tuple) and all(isinstance(each, int | float) for each in value)
    if not (numbers and len(value) == 2 and value[0] < value[1]):
        raise InputError(f"{value!r} is not a range. Write [lowest, highest] in S/m, such as [0.005, 0.02].")
    return value


class UncertaintyKeys(Keys):
    conductivity: Annotated[
        dict[Name, Annotated[tuple[Positive, Positive], BeforeValidator(_range)]],
        Field(min_length=1, max_length=12),
    ]
    runs: Annotated[Count, Field(le=1000)] | None = None

    @model_validator(mode="after")
    def _enough_runs(self) -> Self:
        if self.runs is not None and self.runs < (least := fewest_runs(len(self.conductivity))):
            raise InputError(f"{len(self.conductivity)} ranges need at least {least} runs.")
        return self


def checked_ranges(keys: UncertaintyKeys, head: Head) -> Ranges:
    with located("uncertainty.conductivity"):
        named = by_tissue(dict.fromkeys(keys.conductivity, 1.0), head.mesh.tissues, "conductivity")
        for tissue in named:
            if tissue not in head.anisotropy:
                continue
            some = np.flatnonzero(head.mesh.within([tissue]))[::997]
            single, double = (head.anisotropy[tissue].tensors(head.mesh, some, value) for value in (1.0, 2.0))
            if np.allclose(single, double):
                raise InputError(
                    f'"{tissue}" has a fixed tensor, which a range cannot vary. Sweep it instead.'
                )
    return dict(keys.conductivity)
