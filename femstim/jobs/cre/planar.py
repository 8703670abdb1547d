"""``cre evaluate --model planar``: metal rings on flat layers, by finite elements."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np

from femstim import units
from femstim.arguments import microvolts
from femstim.arrays import Floats
from femstim.cre.evaluation import (
    CONTACT_IMPEDANCE,
    MOMENT,
    NOISE,
    PlanarEstimate,
    planar_evaluation,
)
from femstim.cre.fitting import TradePoint
from femstim.cre.geometry import RingElectrode
from femstim.cre.hankel import surface_laplacian
from femstim.cre.paper import DEPTHS
from femstim.cre.planar import RingLeadField
from femstim.cre.slab import Slab, SlabLayer, recipe
from femstim.cre.weights import CoefficientSets, named_estimates
from femstim.errors import InputError, located, option
from femstim.jobs.cre import options
from femstim.jobs.cre.electrode import estimate_settings
from femstim.jobs.outcome import Heading, Outcome, Topic
from femstim.records import BULK, UNLISTED, Quantity, plain


@dataclass(frozen=True)
class PlanarSettings:
    layers: tuple[SlabLayer, ...]
    slab_radius: Annotated[float, Quantity("mm")]
    slab_depth: Annotated[float, Quantity("mm")]
    contact_impedance: Annotated[float | None, Quantity("Ω·m²")]
    fit_depths: Annotated[tuple[float, float], Quantity("mm")]
    noise: Annotated[float, Quantity("V")]
    moment: Annotated[float, Quantity("nAm")]


@dataclass(frozen=True)
class DipoleReading:
    differences: Annotated[Floats, Quantity("V")]
    laplacian: Annotated[float, Quantity("V/mm²")]
    estimates: Annotated[dict[str, float], Quantity("V/mm²")]  # the optimal one first


@dataclass(frozen=True)
class DipoleReadings:
    depth: Annotated[float, Quantity("mm")]
    offset: Annotated[float, Quantity("mm")]
    radial: DipoleReading
    tangential: DipoleReading


@dataclass(frozen=True, eq=False)
class PlanarFigures(Topic):
    mesh: dict[str, int]
    depths: Annotated[Floats, Quantity("mm")]
    tissues: list[str]  # at those depths
    source_depth: Annotated[float, Quantity("mm")]
    estimates: list[PlanarEstimate]  # the optimal one first
    shunting: Floats
    trade: list[TradePoint]
    dipoles: list[DipoleReadings]
    electrode: Annotated[RingElectrode, UNLISTED]
    used: Annotated[PlanarSettings, UNLISTED]
    lead_field: Annotated[RingLeadField, BULK]


@dataclass(frozen=True)
class PlanarOptions:
    """What `cre evaluate` and `cre design` take alike, in mm, Ω·m², V and nA·m."""

    depths: Sequence[float]
    depths_are_given: bool
    contact_impedance: float | None
    dipoles: list[tuple[float, float]]
    fit_depths: tuple[float, float] | None
    noise: float
    moment: float

    def settings(self, slab: Slab, fit_depths: tuple[float, float]) -> PlanarSettings:
        sizes = slab.layers, slab.radius, slab.depth
        return PlanarSettings(*sizes, self.contact_impedance, fit_depths, self.noise, self.moment)


def planar_options(
    depths: Sequence[float] | None,
    slab: Slab,
    contact: str | None,
    dipole: options.Lists,
    fit: options.Lengths | None,
    noise: float | str | None,
    moment: float | None,
) -> PlanarOptions:
    """The arguments from ``contact`` on are as `cre_evaluate` got them. None is the default."""
    with located(option("contact_impedance")):
        impedance = _contact_impedance(contact)
    with located(option("dipole")):
        dipoles = [options.parse_dipole(text) for text in options.several(dipole)]
    with located(option("fit_depths")):
        fit_depths = None if fit is None else options.parse_range(fit)
    noise = NOISE if noise is None else microvolts(noise, "noise") / 1e6
    moment = MOMENT if moment is None else moment
    listed = depths or [depth for depth in DEPTHS if depth <= slab.depth]
    if not (0 <= noise <= 1 and 1e-6 <= moment <= 1e9):
        raise InputError("the noise must lie between 0 and 1 V, and the moment between 1e-6 and 1e9 nA·m.")
    for depth, offset in dipoles:
        slab.check_dipoles(np.array(depth), np.array(offset))
    return PlanarOptions(listed, bool(depths), impedance, dipoles, fit_depths, noise, moment)


def on_layers(
    electrode: RingElectrode,
    coefficients: CoefficientSets,
    depths: Sequence[float] | None,
    slab: Slab,
    contact: str | None,
    dipole: options.Lists,
    fit: options.Lengths | None,
    noise: float | str | None,
    moment: float | None,
    designed: Mapping[str, Sequence[float]] | None = None,
    inputs: Sequence[Path] = (),
) -> Outcome:
    """As for `planar_options`. ``designed`` are more weights per mm², by name, read from ``inputs``."""
    given = planar_options(depths, slab, contact, dipole, fit, noise, moment)
    named, deep = (
        {**named_estimates(electrode, coefficients), **(designed or {})},
        [z for z, _ in given.dipoles],
    )
    impedance, noise, moment = given.contact_impedance, given.noise, given.moment
    found = planar_evaluation(
        electrode, slab, named, given.depths, impedance, given.fit_depths, noise, moment, deep
    )
    used = given.settings(slab, found.fit_depths)
    weights = {name: estimate.weights for name, estimate in found.estimates.items()}
    system = found.lead_field.system
    topic = PlanarFigures(
        mesh={"triangles": system.basis.mesh.nelements, "unknowns": len(system.free)},
        depths=found.depths,
        tissues=[slab.layers[index].name for index in slab.layer_at(found.depths)],
        source_depth=found.source_depth,
        estimates=list(found.estimates.values()),
        shunting=found.shunting,
        trade=[found.problem.trade_point(weights, noise, moment) for weights in found.fit.trade],
        dipoles=[dipole_readings(found.lead_field, weights, *at, moment) for at in given.dipoles],
        electrode=electrode,
        used=used,
        lead_field=found.lead_field,
    )
    settings = {"model": "planar", **estimate_settings(electrode, coefficients), "depths_mm": found.depths}
    settings |= plain(used) | {"mesh": recipe()["mesh"]}
    title = f"Ring electrode of {electrode.diameter_mm:g} mm on flat layers"
    return Outcome(Heading.of(title, settings, inputs, of_options=True), (topic,))


def _contact_impedance(text: str | None) -> float | None:
    """In Ω·m², and None for rings that do not conduct."""
    if text is None:
        return CONTACT_IMPEDANCE
    insulated = str(text).strip().casefold() in ("none", "inf", "infinite")
    return None if insulated else units.CONTACT_IMPEDANCE.parse(text)


def dipole_readings(
    field: RingLeadField, weights: Mapping[str, Floats], depth: float, offset: float, moment: float
) -> DipoleReadings:
    z, x = np.array([depth], float), np.array([offset], float)
    recorded, true = field.at(z, x), surface_laplacian(field.system.slab, z, x)

    def reading(per_moment: Floats, laplacian: Floats) -> DipoleReading:
        differences = moment * per_moment[:, 0]
        estimates = {name: float(each @ differences) for name, each in weights.items()}
        return DipoleReading(differences, moment * laplacian.item(), estimates)

    radial, tangential = reading(recorded.radial, true.radial), reading(recorded.tangential, true.tangential)
    return DipoleReadings(depth, offset, radial, tangential)
