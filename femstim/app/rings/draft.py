"""All that the user has set on this screen, as one value that is checked when it is made."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from femstim.app.wording import Refusal
from femstim.cre.geometry import NAMES, RingElectrode, named_ring_electrode, ring_electrode
from femstim.cre.slab import Slab
from femstim.cre.weights import scaled_weights

Edges = tuple[float, ...]  # in mm: the disc's radius, and then each ring's inner and outer one

# The limits of the numbers that are typed or read from a file.
RADIUS = (0.01, 30.0)  # mm; the uniform medium's grid holds no larger electrode
DEPTH = (0.5, 70.0)  # mm; as in the slab of layers
CONTACT = (1e-3, 1e10)  # Ω·cm²
NOISE = (0.0, 1e6)  # µV
MOMENT = (1e-6, 1e9)  # nA·m
ERROR = (0.0, 10_000.0)  # %
MOST_DEPTHS = 60


def tidy(length: float) -> float:
    """To the digits that a field shows, so that what is seen is what is computed and saved."""
    return float(f"{length:.6g}")


def edges_of(electrode: RingElectrode) -> Edges:
    return tuple(tidy(radius) for surface in electrode.surfaces_mm for radius in surface)[1:]


@cache
def built_in(name: str) -> Edges:
    return edges_of(named_ring_electrode(name))


_YARDSTICK = built_in("t-lead")


@dataclass(frozen=True)
class RingDraft:
    """Its attributes are named after the arguments of `cre_evaluate` and `cre_design`."""

    edges: Edges = _YARDSTICK
    coefficients: tuple[float, ...] | None = None
    model: str = "paper"
    depths: tuple[float, ...] = (2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0, 50.0)
    layers: str = "head"
    conductivity: str | None = None
    contact_impedance: float | None = 300.0  # Ω·cm², and None for rings that do not conduct
    fit_depths: tuple[float, float] | None = None
    noise: float = 0.1
    moment: float = 100.0
    min_gap: float = 0.5
    min_width: float = 0.5
    max_error: float | None = None  # %
    worst_case: bool = False
    estimate: str = "optimal"  # the coefficients whose figures are shown
    depth: float = 10.0  # at which they are listed

    def __post_init__(self) -> None:
        electrode = self.electrode
        if not RADIUS[0] <= self.edges[0] <= self.edges[-1] <= RADIUS[1]:
            raise Refusal("rings.size", least=f"{RADIUS[0]:g}", most=f"{2 * RADIUS[1]:g}")
        if self.coefficients is not None:
            scaled_weights(electrode, self.coefficients)
        if not all(DEPTH[0] <= depth <= DEPTH[1] for depth in (*self.depths, *(self.fit_depths or ()))):
            raise Refusal("rings.depth_range", low=f"{DEPTH[0]:g}", high=f"{DEPTH[1]:g}")
        if self.fit_depths is not None and self.fit_depths[0] > self.fit_depths[1]:
            raise Refusal("rings.backwards")
        if len(self.depths) > MOST_DEPTHS:
            raise Refusal("rings.depth_count", most=MOST_DEPTHS)
        if self.model == "planar":
            self.slab()

    @property
    def rings(self) -> list[tuple[float, float]]:
        return list(zip(self.edges[1::2], self.edges[2::2], strict=True))

    @property
    def electrode(self) -> RingElectrode:
        return ring_electrode(self.edges[0], self.rings)

    @property
    def diameter(self) -> float:
        return 2 * self.edges[-1]

    @property
    def name(self) -> str | None:
        """That of the built-in electrode which it is."""
        return next((name for name in NAMES if built_in(name) == self.edges), None)

    def slab(self) -> Slab:
        from femstim.jobs.cre.options import parse_slab

        return parse_slab(self.layers, self.conductivity)

    @property
    def estimates(self) -> list[str]:
        """The job's names of the coefficients that can be shown."""
        names = ["optimal"]
        if len(self.rings) > 1:
            names.append("customary")
        if self.model == "planar":
            names += ["fitted", "fitted for noise"]
        if self.coefficients is not None:
            names.append("given")
        return names

    @property
    def shown_estimate(self) -> str:
        return self.estimate if self.estimate in self.estimates else "optimal"

    @property
    def shown_depth(self) -> float:
        return min(self.depths, key=lambda depth: abs(depth - self.depth))

    def with_edges(self, edges: Edges) -> "RingDraft":
        """The user's own coefficients go when the number of rings changes."""
        kept = self.coefficients if len(edges) == len(self.edges) else None
        return replace(self, edges=tuple(map(tidy, edges)), coefficients=kept)

    def with_edge(self, index: int, radius: float) -> "RingDraft":
        return self.with_edges((*self.edges[:index], radius, *self.edges[index + 1 :]))

    def with_diameter(self, diameter: float) -> "RingDraft":
        return self.with_edges(edges_of(self.electrode.with_diameter(diameter)))

    def with_another_ring(self) -> "RingDraft":
        """Around the others, with the last gap, and the width of the narrowest ring."""
        inner = self.edges[-1] + self.edges[-2] - self.edges[-3]
        return self.with_edges((*self.edges, inner, inner + min(b - a for a, b in self.rings)))

    def without_ring(self, index: int) -> "RingDraft":
        return self.with_edges((*self.edges[: 2 * index + 1], *self.edges[2 * index + 3 :]))

    def yardstick(self) -> "RingDraft":
        """The t-Lead in the same model. Beside the user's own coefficients, it has its best ones."""
        estimate = self.shown_estimate
        if estimate == "given":
            estimate = "fitted for noise" if self.model == "planar" else "optimal"
        return replace(self, edges=_YARDSTICK, coefficients=None, estimate=estimate)

    def geometry(self) -> dict[str, Any]:
        """As the jobs take it. A built-in electrode goes by its name, which keeps its exact radii."""
        return {"electrode": self.name} if self.name else {"disc": self.edges[0], "rings": self.rings}

    def tissue(self) -> dict[str, Any]:
        """The options of the planar model, or none in the uniform medium."""
        if self.model != "planar":
            return {}
        contact = "none" if self.contact_impedance is None else f"{self.contact_impedance:.15g} ohm cm2"
        options = {"layers": self.layers, "conductivity": self.conductivity, "contact_impedance": contact}
        numbers = {"fit_depths": self.fit_depths, "noise": self.noise, "moment": self.moment}
        return _given(options | numbers)

    def evaluation(self) -> dict[str, Any]:
        """The arguments of `cre_evaluate`."""
        model = {"averaging": "area", "model": self.model, "depths": self.depths}
        return _given(self.geometry() | {"coefficients": self.coefficients} | model | self.tissue())

    def limits(self) -> dict[str, Any]:
        """What a design must keep to."""
        lengths = {"min_gap": self.min_gap, "min_width": self.min_width}
        if self.model != "planar":
            return lengths
        return _given(lengths | {"max_error": self.max_error, "worst_case": self.worst_case})

    def design(self) -> dict[str, Any]:
        """The arguments of `cre_design`."""
        options = {"diameter": self.diameter, "rings": len(self.rings)} | self.limits()
        if self.model != "planar":
            return options
        return options | {"model": "planar", "depths": self.depths} | self.tissue()


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
