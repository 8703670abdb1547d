"""The ``[[dipoles]]`` and the ``[sources]`` table."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from femstim import limits
from femstim.errors import InputError, option
from femstim.study.cap_keys import Align
from femstim.study.electrodes import Place
from femstim.study.keys import (
    AnyCase,
    Count,
    File,
    Frequency,
    IsPositive,
    Keys,
    Name,
    NotNegative,
    Number,
    Positive,
    Vector,
)
from femstim.study.points import Location


def _two(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"{value!r} is not two values. Write [from, to].")
    return value


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError(f"{pair[0]:g} is not below {pair[1]:g}. Write the lower one first.")
    return pair


def _distinct(values: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted(set(values)))


_AsList = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
_Range = (BeforeValidator(_two), AfterValidator(_rising))
Ratio = Annotated[Number, Field(ge=0.1, le=10_000)]
Seconds = Annotated[tuple[Number, Number], *_Range]
Noise = Annotated[Number, Field(ge=1e-6, le=1000)]  # its RMS over the signal's
Trials = Annotated[Count, Field(le=2000)]
Seed = Annotated[int, Field(ge=0, strict=True)]
Hertz = Annotated[Frequency, IsPositive]


class DipoleKeys(Keys):
    position: Location
    moment: Vector | None = None  # nA·m
    normal: Number | None = None  # nA·m out of the cortex, at the nearest cortical source
    name: Name | None = None
    patch: Positive | None = None  # cm² of cortex around it that the experiment searches
    search: Name | None = None  # or the region that it searches

    @model_validator(mode="after")
    def _one_moment(self) -> Self:
        if (self.moment is None) == (self.normal is None):
            raise InputError(
                "give either moment = [x, y, z], or normal = 10 for a dipole normal to the cortex, in nA·m."
            )
        if self.patch is not None and self.search is not None:
            raise InputError("patch and search both give the area to search. Remove one.")
        return self


class RecordingKeys(Keys):
    """A table, or as plain text a file."""

    file: File | None = None  # the command may be given one instead
    event: Annotated[tuple[Name, ...], _AsList] = ()
    window: Seconds | None = None
    baseline: Seconds | None = None
    band: Annotated[tuple[Hertz, Hertz], *_Range] | None = None
    exclude: Annotated[tuple[Name, ...], _AsList] = ()
    rate: Hertz | None = None
    unit: Name | None = None
    trans: File | None = None
    align: Align | None = None
    noise_covariance: File | None = None

    @property
    def placing(self) -> dict[str, Any]:
        """The keys that it has in common with a cap."""
        return self.model_dump(include={"trans", "align"}, exclude_none=True)

    @model_validator(mode="after")
    def _placed_once(self) -> Self:
        if self.trans and self.align:
            raise InputError("trans and align both place the electrodes. Remove one.")
        return self

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str | Path) else data


class SimulationKeys(Keys):
    noise: Noise = 0.1
    trials: Trials = 100
    seed: Seed = 0
    ratio: Ratio | None = None  # these two are of the head that makes the data
    mesh_size: Positive | None = None


class ExperimentKeys(Keys):
    ratios: Annotated[tuple[Ratio, ...], Field(min_length=2, max_length=30), AfterValidator(_distinct)] = (
        *map(float, (15, 20, 25, 34, 44, 54, 80, 120, 200, 290)),
    )
    noise: Annotated[
        tuple[Noise, ...], _AsList, Field(min_length=1, max_length=6), AfterValidator(_distinct)
    ] = (0.01, 0.05, 0.1)
    standardize: Annotated[bool, Field(strict=True)] = False  # also give errors by the sources' spacing
    trials: Trials = 100
    seed: Seed = 0


class EstimateKeys(Keys):
    range: Annotated[tuple[Ratio, Ratio], *_Range] = (5.0, 500.0)
    position: Annotated[Literal["known", "fitted"], AnyCase] | None = None
    confidence: Annotated[Number, Field(ge=0.5, lt=1)] = 0.95


class SourcesKeys(Keys):
    electrodes: Name | Annotated[tuple[Place, ...], Field(max_length=limits.ELECTRODES)] | None = None
    three_layers: Annotated[bool, Field(strict=True)] = False
    ratio: Ratio | None = None
    space: Annotated[Literal["cortex", "volume"], AnyCase] | None = None
    count: Count = 15_002
    spacing: Annotated[Positive, Field(ge=0.01)] = 5.0
    orientation: Annotated[Literal["free", "normal"], AnyCase] = "free"
    regularization: Annotated[NotNegative, Field(le=1)] = 0.05
    activity_index: Annotated[Literal["largest", "trace"], AnyCase] = "largest"
    known_moment: Annotated[bool, Field(strict=True)] = False  # in the Cramér-Rao bound
    times: Annotated[tuple[Number, ...], _AsList, Field(max_length=12)] = ()
    recording: RecordingKeys | None = None
    simulation: SimulationKeys | None = None
    experiment: ExperimentKeys | None = None
    estimate: EstimateKeys | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.space == "volume" and self.orientation == "normal":
            raise InputError('a volume has no normals. Remove orientation, or set space = "cortex".')
        if self.space == "volume" and self.count != type(self).model_fields["count"].default:
            raise InputError('count belongs to space = "cortex". For a volume, give spacing in mm.')
        if self.space != "volume" and self.spacing != type(self).model_fields["spacing"].default:
            raise InputError('spacing belongs to space = "volume". Set that, or give the cortex a count.')
        if self.recording is not None and self.simulation is not None:
            raise InputError("the data come from a recording or from a simulation. Remove one.")
        return self

    def input_files(self) -> list[Path]:
        if (keys := self.recording) is None:
            return []
        from femstim.io.recordings import recording_files

        files = recording_files(keys.file) if keys.file else []
        return [*files, *filter(None, (keys.trans, keys.noise_covariance))]


_Radius = Annotated[Number, Field(ge=0.1, le=1e4)]
_Conductivity = Annotated[Number, Field(ge=1e-5, le=100)]


class CircleKeys(Keys):
    """The options of ``femstim sources circle``, which takes no study."""

    brain_radius: _Radius = 80.0
    head_radius: _Radius = 92.0
    brain_conductivity: _Conductivity = 0.33
    outer_conductivity: _Conductivity = 0.1
    center: Number = 45.0  # degrees
    width: Annotated[Number, Field(ge=1, le=180)] = 12.0
    amplitude: Annotated[Number, Field(ge=1e-9, le=1e6)] = 1.0  # mA/m²
    terms: Annotated[Count, Field(le=300)] = 30
    electrodes: Annotated[Count, Field(le=10_000)] = 128
    noise: Annotated[NotNegative, Field(le=100)] = 0.05
    seed: Seed = 0
    step: Annotated[Number, Field(ge=0.036, le=120)] | None = None  # degrees, in place of `electrodes`

    @property
    def points(self) -> int:
        """At which the scalp is read."""
        return self.electrodes if self.step is None else round(360 / self.step)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.step is not None and "electrodes" in self.model_fields_set:
            raise InputError(f"give {option('step')} or {option('electrodes')}, not both.")
        if self.step is not None and self.points <= 2 * self.terms:
            raise InputError(
                f"{self.terms} terms need a {option('step')} of at most {360 / (2 * self.terms + 1):.3g}°. "
                "Use a smaller one, or fewer terms."
            )
        if not 1.001 * self.brain_radius <= self.head_radius <= 3 * self.brain_radius:
            raise InputError(
                "the head's radius must exceed the brain's, and be at most three times as large."
            )
        if self.points <= 2 * self.terms:
            raise InputError(
                f"{self.terms} terms need more than {2 * self.terms} electrodes. Use more, or fewer terms."
            )
        return self
