"""The study file: its top level, and reading and writing it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from femstim import limits
from femstim.anatomy.directions import NAMED
from femstim.anatomy.head import Head
from femstim.arrays import Floats
from femstim.electrodes.positions import in_frame
from femstim.errors import InputError, located, suggest
from femstim.io.mni import MNI_KINDS
from femstim.io.toml import read_toml, toml_text
from femstim.io.volumes import with_companions
from femstim.study.arrays import ArrayKeys
from femstim.study.cap_keys import CapKeys
from femstim.study.dose import DoseKeys
from femstim.study.electrodes import ElectrodeKeys
from femstim.study.head import ModelKeys
from femstim.study.heating import HeatingKeys
from femstim.study.keys import AnyCase, Count, Frequency, IsPositive, Keys, Name, Positive, Vector
from femstim.study.optimize.keys import OptimizeKeys
from femstim.study.probes import ProbeFileKeys, Probes
from femstim.study.sources.keys import DipoleKeys, SourcesKeys
from femstim.study.sweep import SweepKeys
from femstim.study.uncertainty import UncertaintyKeys

VERSION = 1

FileKind = Annotated[Literal["report", "vtu", "msh", "nifti", "cortex", "csv", "mni", "fsaverage"], AnyCase]
_AsList = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)


class ChannelKeys(Keys):
    frequency: Annotated[Frequency, IsPositive] | None = None
    duty: Annotated[Positive, Field(le=1)] | None = None  # the share of the time that it is on


class InterferenceKeys(Keys):
    direction: Vector | Name  # of a second envelope, beside the largest

    @field_validator("direction", mode="before")
    @classmethod
    def _known(cls, value: Any) -> Any:
        if isinstance(value, str):
            known = {name.casefold(): name for name in (*NAMED, "normal")}
            if value.strip().casefold() not in known:
                raise InputError(f'unknown direction "{value}". {suggest(value, known.values())}')
            return known[value.strip().casefold()]
        return value


class OutputKeys(Keys):
    probes: Probes = ()
    files: Annotated[tuple[FileKind, ...], _AsList] = ("report", "vtu")

    @property
    def probe_file(self) -> ProbeFileKeys | None:
        if isinstance(self.probes, Path):
            return ProbeFileKeys(file=self.probes)
        return self.probes if isinstance(self.probes, ProbeFileKeys) else None

    def probe_points(self, head: Head) -> Floats:
        """In the head's frame."""
        if not isinstance(self.probes, tuple):
            assert self.probe_file is not None
            return self.probe_file.points(head)
        return np.array([in_frame(head, point) for point in self.probes]).reshape(-1, 3)


class Study(ModelKeys):
    """A checked study. Make one with `load_study`."""

    title: str = ""
    version: Count = VERSION
    frequency: Annotated[Frequency, Field(ge=0)] | None = None
    element_order: Literal[1, 2] = 1
    cap: CapKeys | None = None
    electrodes: Annotated[tuple[ElectrodeKeys, ...], Field(max_length=limits.ELECTRODES)] = ()
    arrays: Annotated[tuple[ArrayKeys, ...], Field(max_length=limits.ELECTRODES)] = ()
    channels: dict[Name, ChannelKeys] = Field(default_factory=dict)
    interference: InterferenceKeys | None = None
    dose: DoseKeys | None = None
    heating: HeatingKeys | None = None
    optimize: OptimizeKeys | None = None
    dipoles: tuple[DipoleKeys, ...] = ()
    sources: SourcesKeys | None = None
    sweep: SweepKeys | None = None
    uncertainty: UncertaintyKeys | None = None
    output: OutputKeys = OutputKeys()

    _path: Path | None = PrivateAttr(None)
    _fineness: float = PrivateAttr(1.0)

    @model_validator(mode="wrap")
    @classmethod
    def _not_from_the_future(cls, data: Any, as_declared: Any) -> Self:
        version = data.get("version") if isinstance(data, Mapping) else None
        if isinstance(version, int) and version > VERSION:
            raise InputError(
                f"this study is of format version {version}, and this femstim reads up to {VERSION}. "
                "Upgrade femstim."
            )
        return as_declared(data)

    @property
    def path(self) -> Path | None:
        """The file that it was read from."""
        return self._path

    @property
    def name(self) -> str:
        return self.title or (self.path.stem if self.path else "Study")

    @property
    def fineness(self) -> float:
        """How much finer than usual the mesh is made at the electrodes' rims."""
        return self._fineness

    @property
    def cap_in_use(self) -> CapKeys | None:
        """Its cap, which the ``trans`` or ``align`` of its recording places, if it has none of its own."""
        recording = self.sources.recording if self.sources else None
        if self.cap is None or recording is None or not recording.placing:
            return self.cap
        if self.cap.trans or self.cap.align or self.cap.space not in (None, "digitizer"):
            key = next(iter(recording.placing))
            if getattr(self.cap, key) != recording.placing[key]:
                raise InputError(f"sources.recording.{key}: the cap says how it is placed too. Remove one.")
        return self.cap.model_copy(update=recording.placing)

    @property
    def mni_key(self) -> str | None:
        return super().mni_key or ("output.files" if set(self.output.files) & set(MNI_KINDS) else None)

    def input_files(self) -> list[Path]:
        files = ([self.path] if self.path else []) + super().input_files()
        for table in (self.cap, self.optimize, self.sources):
            files += with_companions(table.input_files()) if table else []
        return files + ([self.output.probe_file.file] if self.output.probe_file else [])

    def as_data(self) -> dict[str, Any]:
        """The keys that were given, as `load_study` takes them, with absolute `Path` objects."""
        return self.model_dump(by_alias=True, exclude_unset=True, exclude_none=True)

    def changed(self, fineness: float | None = None, **keys: Any) -> "Study":
        """A copy with these top-level keys replaced, or, where the value is None, removed."""
        study = Study.parse(
            {key: value for key, value in (self.as_data() | keys).items() if value is not None}
        )
        study._path, study._fineness = self._path, fineness or self._fineness
        return study

    def text(self, folder: Path) -> str:
        """As a study file that will lie in ``folder``."""
        return toml_text({"title": self.name, "version": VERSION} | self.as_data(), folder)


StudyLike = str | os.PathLike[str] | Mapping[str, Any] | Study


def load_study(source: StudyLike) -> Study:
    """Read and check a study file, or the same keys in a dictionary, without running it.

    >>> load_study({"title": "Trial", "head": {"template": "icbm152"}}).name
    'Trial'
    """
    if isinstance(source, Study):
        return source
    if isinstance(source, Mapping):
        return Study.parse(source)
    path = Path(source)
    with located(path):
        study = Study.parse(read_toml(path), path.parent)
    study._path = path
    return study
