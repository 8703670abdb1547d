"""The planar ring-electrode model beside the closed form, the Hankel transform and finite volumes.

Usage: python -m benchmarks.cre_validation
"""

import numpy as np
from scipy.integrate import dblquad

from benchmarks.cre_finite_volume import ring_differences
from femstim.cre.geometry import named_ring_electrode
from femstim.cre.hankel import bare_differences
from femstim.cre.planar import planar_system
from femstim.cre.weights import ring_weights
from femstim.jobs.cre.options import parse_slab

DEPTHS = np.array([5.0, 20.0, 50.0])
OFFSET = 2.0  # near 4 mm a difference passes through zero, where a relative error means nothing


def half_space_differences(electrode, conductivity, depth, offset, direction):
    """Twice the potential of 1 nA·m in an unbounded medium, averaged over the surfaces by quadrature."""

    def potential(angle, radius):
        x, y = radius * np.cos(angle) - offset, radius * np.sin(angle)
        along = depth if direction == "radial" else x
        return radius * along / (x * x + y * y + depth * depth) ** 1.5

    means = np.array(
        [
            dblquad(potential, inner, outer, 0, np.pi, epsabs=1e-13)[0] / (np.pi / 2 * (outer**2 - inner**2))
            for inner, outer in electrode.surfaces_mm
        ]
    )
    return 2 * 1e-3 / (4 * np.pi * conductivity) * (means[1:] - means[0])


def cases(response):
    """As (ring, case): radial dipoles on and off the axis, and tangential ones off it."""
    return np.hstack([response.radial[..., 0], response.radial[..., 1], response.tangential[..., 1]])


def worst(found, expected, weights):
    errors = (np.abs(found / expected - 1).max(), np.abs(weights @ found / (weights @ expected) - 1).max())
    return " | ".join(f"{100 * error:.3f}%" for error in errors)


def main():
    offsets = np.array([0, OFFSET])
    electrode = named_ring_electrode("t-lead")
    weights = np.array(ring_weights(electrode).values)
    kinds = ((0, "radial"), (OFFSET, "radial"), (OFFSET, "tangential"))
    closed = np.array([half_space_differences(electrode, 0.33, z, *kind) for kind in kinds for z in DEPTHS]).T
    print("| Layers | Against | Slab, radius × depth (mm) | Ring differences | Laplacian estimate |")
    print("|---|---|---|---|---|")
    for layers, against in (("half-space", "closed form"), ("head", "Hankel"), ("limb", "Hankel")):
        for radius, depth in ((10, 50), (100, 70), (1000, 1000)):
            slab = parse_slab(layers, radius=radius, depth=depth)
            found = cases(planar_system(electrode, slab).lead_field(None).at(DEPTHS[:, None], offsets))
            exact = (
                closed
                if layers == "half-space"
                else cases(bare_differences(electrode, slab, DEPTHS, offsets))
            )
            print(f"| {layers} | {against} | {radius} × {depth} | {worst(found, exact, weights)} |")

    print("\n| Electrode | Contact (Ω·cm²) | Shunting | Ring differences | Laplacian estimate |")
    print("|---|---|---|---|---|")
    slab = parse_slab("head")
    dipoles = [(z, x) for x in offsets for z in DEPTHS]
    for name in ("t-lead", "optimal"):
        electrode = named_ring_electrode(name)
        weights, system = np.array(ring_weights(electrode).values), planar_system(electrode, slab)
        bare = cases(system.lead_field(None).at(DEPTHS[:, None], offsets))
        for contact in (0.1, 10, 300, 1e5):
            found = cases(system.lead_field(contact * 1e-4).at(DEPTHS[:, None], offsets))
            radial, tangential = ring_differences(
                electrode.surfaces_mm, np.diff(slab.tops), slab.conductivities, contact * 1e-4, dipoles, 0.05
            )
            shunting = 100 * np.abs(found / bare - 1).max()
            errors = worst(found, np.hstack([radial, tangential[:, len(DEPTHS) :]]), weights)
            print(f"| {name} | {contact:,g} | {shunting:.2g}% | {errors} |")


if __name__ == "__main__":
    main()
