"""``cre evaluate --model planar``: metal rings on flat layers, by finite elements."""

from collections.abc import Sequence

import numpy as np

from femstim import units
from femstim.arguments import microvolts
from femstim.arrays import Floats
from femstim.cre.evaluation import CONTACT_IMPEDANCE, MOMENT, NOISE, PlanarEvaluation, planar_evaluation
from femstim.cre.geometry import RingElectrode
from femstim.cre.hankel import surface_laplacian
from femstim.cre.paper import DEPTHS
from femstim.cre.slab import Slab, recipe
from femstim.errors import InputError, located
from femstim.io.summary import Summary, new_summary, plain
from femstim.report.cre import pages, tables
from femstim.study.cre import options
from femstim.study.cre.estimates import Sets, estimate_entries, estimate_settings, named_estimates
from femstim.study.findings import Findings


def on_layers(
    electrode: RingElectrode,
    coefficients: Sets,
    depths: Sequence[float] | None,
    slab: Slab,
    contact: str | None,
    dipole: options.Lists,
    fit: options.Lengths | None,
    noise: float | str | None,
    moment: float | None,
) -> Findings:
    """The arguments from ``contact`` on are as `cre_evaluate` got them. None is the default."""
    with located("--contact-impedance"):
        contact_impedance = _contact_impedance(contact)
    with located("--dipole"):
        dipoles = [options.parse_dipole(text) for text in options.several(dipole)]
    with located("--fit-depths"):
        fit_depths = None if fit is None else options.parse_range(fit)
    noise = NOISE if noise is None else microvolts(noise, "noise") / 1e6
    moment = MOMENT if moment is None else moment
    depths = depths or [depth for depth in DEPTHS if depth <= slab.depth]
    if not (0 <= noise <= 1 and 1e-6 <= moment <= 1e9):
        raise InputError("the noise must lie between 0 and 1 V, and the moment between 1e-6 and 1e9 nA·m.")
    for depth, offset in dipoles:
        slab.check_dipoles(np.array(depth), np.array(offset))
    estimates = named_estimates(electrode, coefficients)
    result = planar_evaluation(
        electrode,
        slab,
        estimates,
        depths,
        contact_impedance,
        fit_depths,
        noise / moment,
        [z for z, _ in dipoles],
    )
    settings = {
        "model": "planar",
        **estimate_settings(electrode, coefficients),
        "depths_mm": result.depths,
        "layers": [
            {"name": layer.name, "thickness_mm": layer.thickness, "conductivity_S_per_m": layer.conductivity}
            for layer in slab.layers
        ],
        "slab_radius_mm": slab.radius,
        "slab_depth_mm": slab.depth,
        "contact_impedance_ohm_m2": contact_impedance,
        "fit_depths_mm": result.fit_depths,
        "noise_V": noise,
        "moment_nAm": moment,
        "mesh": recipe()["mesh"],
    }
    summary = new_summary(f"Ring electrode of {electrode.diameter_mm:g} mm on flat layers", settings)
    summary = plain(summary | _results(result, noise, moment))
    summary["dipoles"] = plain([_dipole(result, depth, offset, moment) for depth, offset in dipoles])
    return Findings(summary, tables.planar_tables(summary), lambda: pages.planar_sections(summary, result))


def _contact_impedance(text: str | None) -> float | None:
    """In Ω·m², and None for rings that do not conduct."""
    if text is None:
        return CONTACT_IMPEDANCE
    insulated = str(text).strip().casefold() in ("none", "inf", "infinite")
    return None if insulated else units.CONTACT_IMPEDANCE.parse(text)


def _results(result: PlanarEvaluation, noise: float, moment: float) -> Summary:
    system, estimates = result.lead_field.system, result.estimates

    def place_in_trade(weights: Floats) -> Summary:
        calibrated = result.problem.calibrated(weights)
        rms = noise * np.linalg.norm(calibrated)
        return {
            "weights_per_mm2": calibrated,
            "error": result.problem.error(calibrated),
            "noise_gain_per_mm2": np.linalg.norm(calibrated),
            "noise_V_per_mm2": rms,
            "noise_over_signal": rms / (moment * result.problem.signal),
        }

    entries = estimate_entries(
        {name: estimate.weights.tolist() for name, estimate in estimates.items()},
        {name: estimate.radial for name, estimate in estimates.items()},
        {name: estimate.selectivity for name, estimate in estimates.items()},
    )
    for entry, estimate in zip(entries, estimates.values(), strict=True):
        entry["tangential"] = vars(estimate.tangential)
        entry["numerical_error"] = estimate.numerical_error
        entry["half_sensitivity_volume_mm3"] = estimate.half_sensitivity.volume
        entry["calibrated"] = place_in_trade(estimate.weights)
    return {
        "mesh": {"triangles": system.basis.mesh.nelements, "unknowns": len(system.free)},
        "depths_mm": result.depths,
        "tissues": [system.slab.layers[index].name for index in system.slab.layer_at(result.depths)],
        "source_depth_mm": result.source_depth,
        "estimates": entries,
        "shunting": result.shunting,
        "trade": [place_in_trade(weights) for weights in result.fit.trade],
    }


def _dipole(result: PlanarEvaluation, depth: float, offset: float, moment: float) -> Summary:
    z, x = np.array([depth], float), np.array([offset], float)
    recorded, true = result.lead_field.at(z, x), surface_laplacian(result.lead_field.system.slab, z, x)
    entry: Summary = {"depth_mm": depth, "offset_mm": offset}
    for direction in ("radial", "tangential"):
        differences = moment * getattr(recorded, direction)[:, 0]
        entry[direction] = {
            "differences_V": differences,
            "laplacian_V_per_mm2": moment * getattr(true, direction).item(),
            "estimates_V_per_mm2": {name: e.weights @ differences for name, e in result.estimates.items()},
        }
    return entry
