"""``cre design``: the best geometry that can be made, and its drawing."""

from dataclasses import dataclass
from typing import Annotated

from femstim.cre.design import USUAL_STEPS, RingDesign, design_rings
from femstim.cre.geometry import ring_electrode
from femstim.cre.weights import ring_weights
from femstim.errors import InputError, located, option
from femstim.jobs.cre import options
from femstim.jobs.cre.electrode import Radii, radii_of
from femstim.jobs.cre.weights import WeightFigures, weight_figures
from femstim.jobs.outcome import Heading, Outcome, Topic, records_warnings
from femstim.records import INLINE, UNLISTED, Quantity


@dataclass(frozen=True)
class RankedGeometry:
    radii: Annotated[Radii, INLINE]
    relative_error: float
    relative_noise: float


@dataclass(frozen=True)
class StepSearch:
    area_weights: Annotated[tuple[float, ...], Quantity("per mm²")]  # as when the best one is built
    geometries: int
    ranking: list[RankedGeometry]


@dataclass(frozen=True, eq=False)
class DesignFigures(Topic):
    weights: Annotated[WeightFigures, INLINE]
    search: Annotated[StepSearch | None, INLINE]
    design: Annotated[RingDesign, UNLISTED]


@records_warnings
def cre_design(
    *,
    diameter: float = 10.0,
    rings: int = 2,
    min_gap: float | None = None,
    min_width: float | None = None,
    model: str | None = None,
    steps: int | None = None,
    max_error: float | str | None = None,
    tolerance: options.Tolerances = None,
    worst_case: bool = False,
    depths: options.Lengths | None = None,
    layers: str | None = None,
    conductivity: options.Conductivities = None,
    contact_impedance: str | None = None,
    slab_radius: float | None = None,
    slab_depth: float | None = None,
    dipole: options.Lists = None,
    fit_depths: options.Lengths | None = None,
    noise: float | str | None = None,
    moment: float | None = None,
) -> Outcome:
    """The electrode of this ``diameter`` and number of ``rings`` that has the least leading error term.

    Radii are continuous, unless ``steps`` or ``model="steps"`` puts them on whole steps of the radius.
    Lengths are in mm; ``min_gap`` and ``min_width`` are by default one step. Writing adds ``electrode.svg``.

    ``model="planar"`` designs the radii and weights for the tissue, which the arguments from ``depths`` on
    describe as in `cre_evaluate`. It gives the least error with noise for sources at ``fit_depths``, or the
    most selectivity with that error within ``max_error`` (%). ``tolerance`` says what may be off, such as
    ``{"thickness": "20%", "conductivity": "25%", "contact_impedance": "50%", "radii": 0.05}``, and
    ``worst_case`` chooses the design that is best at the worst of that. Writing also adds ``electrode.dxf``
    and ``electrode-mask.svg``.

    >>> import femstim as fs
    >>> fs.cre_design(steps=9).summary["electrode"]["rings_steps"]
    [[2, 3], [4, 9]]
    """
    model = None if model is None else options.parse_model(model, ("area", "steps", "planar"))
    if model == "steps":
        steps = USUAL_STEPS if steps is None else steps
    elif model is not None and steps is not None:
        raise InputError(
            f"{option('model', model)} has continuous radii. "
            f"Leave out {option('steps')}, or use {option('model', 'steps')}."
        )
    if model == "planar":
        from femstim.jobs.cre.planar import planar_options
        from femstim.jobs.cre.planar_design import design_on_layers

        with located(option("depths")):
            listed = None if depths is None else options.parse_depths(depths)
        slab = options.parse_slab("head" if layers is None else layers, conductivity, slab_radius, slab_depth)
        given = planar_options(listed, slab, contact_impedance, dipole, fit_depths, noise, moment)
        limits = diameter, rings, min_gap, min_width
        return design_on_layers(*limits, slab, given, max_error, tolerance, worst_case)
    tissue = (depths, layers, conductivity, contact_impedance, slab_radius, slab_depth, dipole, fit_depths)
    if worst_case or any(value is not None for value in (*tissue, noise, moment, max_error, tolerance)):
        raise InputError(
            "a design for a uniform medium has no layers, sources, metal, noise, bound or tolerances. "
            f"Add {option('model', 'planar')}."
        )
    return _in_uniform_medium(diameter, rings, min_gap, min_width, steps)


def _in_uniform_medium(
    diameter: float, rings: int, min_gap: float | None, min_width: float | None, steps: int | None
) -> Outcome:
    design = design_rings(diameter, rings, min_gap, min_width, steps)
    limits = {"min_gap_mm": design.min_gap_mm, "min_width_mm": design.min_width_mm}
    settings = {"diameter_mm": diameter, "rings": rings, **limits, "steps": steps}
    heading = Heading.of(f"Best ring electrode of {diameter:g} mm", settings, of_options=True)
    return Outcome(heading, (DesignFigures(weight_figures(design.electrode), _search(design), design),))


def _search(design: RingDesign) -> StepSearch | None:
    if design.searched is None:
        return None
    best, ranking = design.weights, []
    for electrode in design.ranking:
        own = ring_weights(electrode)
        error = float(own.error_coefficient / best.error_coefficient)
        ranking.append(RankedGeometry(radii_of(electrode), error, own.noise_gain / best.noise_gain))
    built = ring_electrode(
        design.electrode.disc, design.electrode.rings, "area", design.electrode.diameter_mm
    )
    return StepSearch(ring_weights(built).values, design.searched, ranking)
