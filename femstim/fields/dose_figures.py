"""All that is measured of channels that are on in turn: their dose by region, and their power."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from femstim import progress
from femstim.anatomy.head import Head
from femstim.anatomy.margin import with_margin
from femstim.anatomy.pathology import part_names
from femstim.anatomy.regions import Selection
from femstim.arrays import Floats
from femstim.fields.dose import Dose, doses
from femstim.fields.field import Field
from femstim.fields.metrics import MEAN_FIELD, percentiles
from femstim.fields.power import DiscHeating, disc_heating, power_balance
from femstim.records import INLINE, OPTIONAL, UNLISTED, Quantity

MW_PER_CM3 = 1e3  # W/m³
_COVERED = np.array([99, 98, *range(95, 0, -5), 2, 1])  # % of the volume, in a histogram
_MEDIAN = len(_COVERED) // 2


@dataclass(frozen=True, eq=False)
class DoseHistogram:
    """The levels that each share of a region's volume reaches."""

    share_of_volume: Floats
    min_field: Annotated[Floats, Quantity("V/m")]
    min_power_density: Annotated[Floats, Quantity("mW/cm³")]


@dataclass(frozen=True, eq=False)
class ChannelDose:
    """One channel's field in a region, while it is on."""

    name: str
    mean: Annotated[float, MEAN_FIELD]
    median: Annotated[float, Quantity("V/m")]
    share_above_threshold: float
    mean_power_density: Annotated[float, Quantity("mW/cm³")]
    histogram: Annotated[Floats, Quantity("V/m")]


@dataclass(frozen=True, eq=False)
class RegionDose:
    volume: Annotated[float, Quantity("mm³")]
    mean_min_field: Annotated[float, Quantity("V/m", headline=True)]
    median_min_field: Annotated[float, Quantity("V/m")]
    share_above_threshold: float
    mean_min_power_density: Annotated[float, Quantity("mW/cm³", headline=True)]
    mean_dose_density: Annotated[float, Quantity("mW/cm³")]
    mean_average_power_density: Annotated[float, Quantity("mW/cm³")]
    singular_values: Annotated[Floats, Quantity("V/m")]
    mean_singular_value: Annotated[float, Quantity("V/m")]
    fractional_anisotropy: float
    angle: Annotated[float, Quantity("°")]
    channels: list[ChannelDose]
    histogram: DoseHistogram


@dataclass(frozen=True)
class HeadlineDose:
    """The figures of the main region that a layout is judged by."""

    mean_min_field: Annotated[float, Quantity("V/m", headline=True)]
    mean_min_power_density: Annotated[float, Quantity("mW/cm³", headline=True)]
    mean_dose_density: Annotated[float, Quantity("mW/cm³")]


@dataclass(frozen=True)
class ChannelPower:
    """While the channel is on. With point electrodes, it has no impedance and no powers."""

    name: str
    duty: float
    current: Annotated[float, Quantity("A")]
    alternating: Annotated[bool, UNLISTED]
    impedance: Annotated[complex | None, Quantity("Ω", phasor=True)] = None
    delivered_power: Annotated[float | None, Quantity("W")] = None
    tissue_power: Annotated[float | None, Quantity("W")] = None
    contact_power: Annotated[float | None, Quantity("W")] = None


@dataclass(frozen=True, eq=False)
class DoseFigures:
    target: str | None
    margin: Annotated[float, Quantity("mm")]
    threshold: Annotated[float, Quantity("V/m")]
    usage: float  # the share of the day that the device is on
    amplitudes: Literal["peak", "constant"]
    region: str  # the main one
    headline: Annotated[HeadlineDose, INLINE]
    regions: dict[str, RegionDose]
    channels: list[ChannelPower]
    discs: list[DiscHeating]
    parts: Annotated[dict[str, RegionDose] | None, OPTIONAL] = None  # of lesions of several tissues

    @property
    def main(self) -> RegionDose:
        return self.regions[self.region]


def dose_figures(
    fields: Mapping[str, Field],
    duties: Sequence[float],
    target: str | None,
    margin: float,
    threshold: float,
    usage: float,
) -> DoseFigures:
    """In the target with a ``margin`` in mm, in the target, and in the brain. ``threshold`` is in V/m."""
    solved = list(fields.values())

    def measured(selections: Mapping[str, Selection]) -> dict[str, RegionDose]:
        return {
            name: _region_dose(dose, list(fields), threshold, usage)
            for name, dose in zip(selections, doses(solved, duties, list(selections.values())), strict=True)
        }

    with progress.task("Measuring the dose"):
        head = solved[0].head
        regions = measured(dict(_regions(head, target, margin)))
        parts = part_names(head.lesions).values() if len(head.lesions) > 1 else ()
        name, main = next(iter(regions.items()))
        return DoseFigures(
            target,
            margin,
            threshold,
            usage,
            amplitudes="peak" if any(field.frequency for field in solved) else "constant",
            region=name,
            headline=HeadlineDose(main.mean_min_field, main.mean_min_power_density, main.mean_dose_density),
            regions=regions,
            channels=[_channel_power(*each) for each in zip(fields, solved, duties, strict=True)],
            discs=disc_heating(solved, duties),
            parts=measured({part: head.region(part) for part in parts}) if parts else None,
        )


def main_region(head: Head, target: str | None, margin: float) -> Selection:
    return next(_regions(head, target, margin))[1]


def _regions(head: Head, target: str | None, margin: float) -> Iterator[tuple[str, Selection]]:
    """The main one comes first."""
    if target is not None and margin and target != "brain":
        yield f"{target}+margin", with_margin(head, target, margin)
    rest = ("brain",) if head.brain_tissues else head.mesh.tissues
    for name in dict.fromkeys(rest if target is None else (target, *rest)):
        yield name, head.region(name)


def _region_dose(dose: Dose, names: Sequence[str], threshold: float, usage: float) -> RegionDose:
    def mean(values: Floats) -> float:
        return float(dose.mean(values))

    def reached(values: Floats) -> Floats:
        return percentiles(values, dose.volumes, (100 - _COVERED).tolist())

    channels = []
    for name, intensity, density in zip(names, dose.intensities, dose.power_densities, strict=True):
        curve, above = reached(intensity), float(dose.share_above(intensity, threshold))
        power = mean(density) / MW_PER_CM3
        channels.append(ChannelDose(name, mean(intensity), float(curve[_MEDIAN]), above, power, curve))
    least, least_power = dose.min_field, dose.min_power_density / MW_PER_CM3
    histogram = DoseHistogram(_COVERED / 100, reached(least), reached(least_power))
    singular_values = dose.mean(dose.singular_values)
    return RegionDose(
        volume=float(dose.volumes.sum()),
        mean_min_field=mean(least),
        median_min_field=float(histogram.min_field[_MEDIAN]),
        share_above_threshold=float(dose.share_above(least, threshold)),
        mean_min_power_density=mean(least_power),
        mean_dose_density=usage * mean(least_power),
        mean_average_power_density=mean(dose.average_power_density) / MW_PER_CM3,
        singular_values=singular_values,
        mean_singular_value=float(singular_values.mean()),
        fractional_anisotropy=mean(dose.fractional_anisotropy),
        angle=mean(dose.angle),
        channels=channels,
        histogram=histogram,
    )


def _channel_power(name: str, field: Field, duty: float) -> ChannelPower:
    drive = (name, duty, field.total_current, field.frequency > 0)
    balance = power_balance(field)
    if balance is None:
        return ChannelPower(*drive)
    return ChannelPower(*drive, balance.impedance, balance.delivered, balance.tissues, balance.contacts)
