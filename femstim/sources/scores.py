"""The figures of the experiment with wrong ratios, from the errors of its single trials."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from femstim.arrays import Floats
from femstim.records import Quantity
from femstim.sources.experiment import Errors, Protocol, trimmed_mean


@dataclass(frozen=True, eq=False)
class ErrorMatrices:
    """The beamformer's. Each is (true ratio, assumed ratio)."""

    mean_error: Annotated[Floats, Quantity("mm")]
    trimmed_mean_error: Annotated[Floats, Quantity("mm")]
    rms_error: Annotated[Floats, Quantity("mm")]


@dataclass(frozen=True)
class FitError:
    ratio: float  # both true and assumed
    rms_error: Annotated[float, Quantity("mm")]


@dataclass(frozen=True, eq=False)
class ExperimentCase:
    dipole: str
    noise: float
    patch_area: Annotated[float, Quantity("cm²", name="patch")]
    patch_sources: int
    bound: Annotated[Floats, Quantity("mm")]  # at each ratio
    dipole_fit: FitError
    patch: ErrorMatrices
    cortex: ErrorMatrices


@dataclass(frozen=True, eq=False)
class Experiment:
    ratios: Sequence[float]
    noise: Sequence[float]
    trials: int
    localizations: int
    interpolation_error: float
    cases: list[ExperimentCase]  # for each dipole, at each level of noise


def experiment_cases(
    protocol: Protocol, errors: Errors, names: Sequence[str], areas: Sequence[float]
) -> list[ExperimentCase]:
    """Each dipole has a name, and the area of its patch in cm²."""
    cases = []
    for dipole, level in np.ndindex(len(names), len(protocol.noises)):
        patch, cortex = np.moveaxis(errors.beamformer[dipole, level], 2, 0)
        fit = FitError(protocol.ratios[protocol.middle], np.sqrt(np.mean(errors.fits[dipole, level] ** 2)))
        case = ExperimentCase(
            dipole=names[dipole],
            noise=protocol.noises[level],
            patch_area=areas[dipole],
            patch_sources=len(protocol.patches[dipole]),
            bound=errors.bounds[dipole, level],
            dipole_fit=fit,
            patch=_over_trials(patch),
            cortex=_over_trials(cortex),
        )
        cases.append(case)
    return cases


def _over_trials(errors: Floats) -> ErrorMatrices:
    mean, squared = errors.mean(axis=-1, dtype=float), np.mean(errors**2, axis=-1, dtype=float)
    return ErrorMatrices(mean, trimmed_mean(errors.astype(float)), np.sqrt(squared))
