"""The temperature that a montage causes, the current that the skin can bear, and their files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from femstim.arrays import Floats
from femstim.errors import InputError, located, warn
from femstim.fem.bioheat import Bioheat, ThermalModel
from femstim.fem.system import System
from femstim.fields import heating_figures as figures
from femstim.fields.channels import Channel, on_together, summed_fields
from femstim.fields.dose_figures import DoseFigures, main_region
from femstim.fields.field import Field
from femstim.fields.heating import HeatSource, Warming, resting_under_electrodes, warm
from femstim.fields.heating_figures import Celsius
from femstim.io.delimited import write_csv, write_records
from femstim.io.fields import export_node_values
from femstim.jobs.dose import dose_of
from femstim.jobs.outcome import Destination, Topic
from femstim.optimize.sustainable import Sustained, sustained
from femstim.records import BULK, OPTIONAL, UNLISTED, Quantity
from femstim.study.dose import DoseKeys
from femstim.study.heating import HeatingKeys
from femstim.study.schema import Study

_AT_THE_LIMIT_K = 0.02
_HIDDEN_K = 1.0  # by which a tissue may be hotter than the skin that a sensor feels, before it is told


@dataclass(frozen=True, eq=False)
class HeatingFigures:
    """In the steady state, at the study's currents unless a name says otherwise."""

    limit: Annotated[float, Quantity("°C", setting=True)]
    max_temperature: Annotated[float, Quantity("°C", headline=True)]  # of the skin under the electrodes
    max_resting_temperature: Celsius
    max_skin_temperature: Celsius  # bare skin too
    current: Annotated[dict[str, float], Quantity("A", setting=True)]
    sustainable_current: Annotated[dict[str, float], Quantity("A")]
    governing: list[str]  # the electrodes that are then at the limit. None is, where max_current governs
    sustainable_dose: Annotated[DoseFigures | None, OPTIONAL]
    electrodes: list[figures.ElectrodeTemperature]
    tissues: dict[str, figures.TissueTemperature]
    probes: list[figures.ProbeTemperature]
    balance: figures.HeatBalance
    over_time: Annotated[figures.TemperatureOverTime | None, OPTIONAL]
    model: Annotated[ThermalModel, UNLISTED]
    sustained: Annotated[Sustained, BULK]


@dataclass(frozen=True, eq=False)
class MontageHeating(Topic):
    heating: HeatingFigures

    def write_files(self, to: Destination) -> None:
        write_heating(self.heating, to, "temperature")


def check_headroom(keys: HeatingKeys, system: System) -> None:
    """Refuse a limit that the skin reaches with no current. That takes a solve only where it may be so."""
    with located("heating"):
        model = keys.model(system.head)
        if not any(contact.electrode.shape for contact in system.contacts):
            raise InputError("no electrode lies on the skin. Give one a shape, or remove [heating].")
        if keys.limit <= model.warmest_at_rest:
            _require_headroom(keys, resting_under_electrodes(Bioheat(system, model)))


def _require_headroom(keys: HeatingKeys, resting: float) -> None:
    if keys.limit <= resting:
        raise InputError(
            f"the limit, {keys.limit:g} °C, is not above the resting temperature, which is {resting:.2f} °C "
            "under an electrode. Raise the limit, or lower the ambient temperature."
        )


def warm_in_turn(
    keys: HeatingKeys, dose: DoseKeys, fields: Sequence[Field], duties: Sequence[float]
) -> Sustained:
    """Channels that take turns share the heat so that the ``dose`` is highest."""
    head = fields[0].head
    warming = _warm(keys, [HeatSource([field], duty) for field, duty in zip(fields, duties, strict=True)])
    most = _most_powers(keys, fields)
    if len(fields) == 1:
        return sustained(warming, keys.limit, most)
    region = main_region(head, dose.target_in(head), dose.margin)
    densities = np.array([field.power_density.take(region.elements) for field in fields])
    return sustained(warming, keys.limit, most, densities, region.volumes)


def _warm(keys: HeatingKeys, sources: Sequence[HeatSource]) -> Warming:
    with located("heating"):
        warming = warm(keys.model(sources[0].fields[0].head), sources)
        _require_headroom(keys, float(warming.covered_resting.max()))
    return warming


def _most_powers(keys: HeatingKeys, fields: Sequence[Field]) -> Floats:
    with np.errstate(divide="ignore"):
        return ((keys.max_current or np.inf) / np.array([field.total_current for field in fields])) ** 2


def measure_heating(
    study: Study, channels: Sequence[Channel], fields: Mapping[str, Field], probes: Floats
) -> MontageHeating:
    """Channels that are on together keep the proportions of their currents."""
    keys, solved = study.heating, list(fields.values())
    assert keys is not None
    duties, dose = [channel.duty or 1.0 for channel in channels], study.dose or DoseKeys()
    if on_together(channels):
        warming = _warm(keys, [HeatSource(summed_fields(channels, fields))])
        found = sustained(warming, keys.limit, _most_powers(keys, solved).min(keepdims=True))
    else:
        found = warm_in_turn(keys, dose, solved, duties)
    has_dose = channels[0].duty is not None or study.dose is not None
    return MontageHeating(heating_of(keys, found, fields, probes, (dose, duties) if has_dose else None))


def heating_of(
    keys: HeatingKeys,
    found: Sustained,
    fields: Mapping[str, Field],
    probes: Floats,
    dose: tuple[DoseKeys, Sequence[float]] | None = None,
) -> HeatingFigures:
    """``dose`` has the keys and the duties of the sustainable dose, where that is wanted."""
    warming = found.warming
    factors = dict(zip(fields, np.broadcast_to(np.sqrt(found.powers), len(fields)).tolist(), strict=True))
    electrodes = figures.electrode_temperatures(warming, found.powers)
    sustainable_dose = over_time = None
    if dose is not None:
        scaled = {name: field.scaled(factors[name]) for name, field in fields.items()}
        sustainable_dose = dose_of(dose[0], scaled, dose[1])
    if keys.duration is not None:
        over_time = figures.temperature_over_time(warming, keys.duration, keys.limit, probes)
    return HeatingFigures(
        limit=keys.limit,
        max_temperature=max(each.temperature for each in electrodes),
        max_resting_temperature=max(each.resting_temperature for each in electrodes),
        max_skin_temperature=figures.skin_temperature(warming),
        current={name: field.total_current for name, field in fields.items()},
        sustainable_current={name: factors[name] * field.total_current for name, field in fields.items()},
        governing=[
            each.name for each in electrodes if each.sustainable_temperature > keys.limit - _AT_THE_LIMIT_K
        ],
        sustainable_dose=sustainable_dose,
        electrodes=electrodes,
        tissues=figures.tissue_temperatures(warming, found.powers),
        probes=figures.probe_temperatures(warming, probes),
        balance=figures.heat_balance(warming),
        over_time=over_time,
        model=warming.bioheat.model,
        sustained=found,
    )


def warn_of_heat(heating: HeatingFigures) -> None:
    if heating.max_temperature > heating.limit + _AT_THE_LIMIT_K:
        hottest = max(heating.electrodes, key=lambda each: each.temperature)
        currents = " and ".join(f"{1e3 * each:.3g}" for each in heating.sustainable_current.values())
        warn(
            f"at the study's currents, the skin under {hottest.name} settles at "
            f"{hottest.temperature:.1f} °C, above the limit of {heating.limit:g} °C. "
            f"Sustainable: {currents} mA."
        )
    warn_of_hidden_heat(heating)


def warn_of_hidden_heat(heating: HeatingFigures) -> None:
    """Near a hole in the skull, an implant or a narrow gap, the hottest place is not under an electrode."""
    name, hottest = max(heating.tissues.items(), key=lambda item: item[1].max_sustainable_temperature)
    if hottest.max_sustainable_temperature > heating.limit + _HIDDEN_K:
        warn(
            f"at the sustainable currents, the {name} reaches {hottest.max_sustainable_temperature:.1f} °C "
            f"somewhere, though the skin under the electrodes stays within {heating.limit:g} °C."
        )


def write_heating(heating: HeatingFigures, to: Destination, stem: str) -> None:
    warming, course = heating.sustained.warming, heating.over_time
    values = {
        "temperature_C": warming.temperature,
        "resting_temperature_C": warming.resting,
        "sustainable_temperature_C": heating.sustained.temperature,
    }
    if course is not None:
        values["final_temperature_C"] = course.final
    export_node_values(warming.bioheat.system.head, values, to.kinds, to.stage, stem)
    if "csv" not in to.kinds:
        return
    write_records(to.stage / f"{stem}_electrodes.csv", heating.electrodes)
    write_records(to.stage / f"{stem}_tissues.csv", [({"tissue": k}, v) for k, v in heating.tissues.items()])
    write_records(to.stage / f"{stem}_probes.csv", heating.probes)
    if course is not None:
        columns = {"time_s": course.time, "max_temperature_C": course.max_temperature}
        if course.max_brain_temperature is not None:
            columns["max_brain_temperature_C"] = course.max_brain_temperature
        columns |= {f"probe_{n}_C": row for n, row in enumerate(course.probe_temperature, start=1)}
        rows = np.column_stack(list(columns.values())).tolist()
        write_csv(to.stage / f"{stem}_over_time.csv", list(columns), rows)
