"""``femstim demo``: the nine TTFields cases of Andrinolo et al. (SABI 2023)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from femstim.electrodes.caps import cap
from femstim.fields.leadfield import LeadField
from femstim.jobs.model import build_model, runs_a_study
from femstim.jobs.optimize.patterns import Patterns, SolvedPattern, solve_patterns
from femstim.jobs.outcome import Outcome
from femstim.optimize.figures import given_pattern
from femstim.optimize.pattern import Pattern
from femstim.optimize.reciprocity import reciprocity
from femstim.records import Quantity
from femstim.study.examples import examples
from femstim.study.schema import Study

DIRECTIONS = ("LR", "AP", "BU")
_EACH_A = 0.1
# The paper's intensity in V/cm and directionality, for LR, AP and BU.
_PUBLISHED = {
    "conventional": ((0.60, 0.99), (0.64, 0.90), (0.20, 0.09)),
    "optimized-36": ((0.65, 0.96), (0.70, 0.97), (0.41, 0.80)),
    "optimized-64": ((0.92, 0.97), (0.81, 0.96), (0.73, 0.89)),
}


@dataclass(frozen=True)
class Published:
    intensity: Annotated[float, Quantity("V/m")]
    directionality: float


@dataclass(frozen=True, eq=False)
class DemoPattern(SolvedPattern):
    published: Published


@dataclass(frozen=True, eq=False)
class NineCases(Patterns):
    patterns: Sequence[DemoPattern]  # three directions for each of the three cases


def demo() -> Outcome:
    """Conventional and optimized TTFields patterns for a tumour in the built-in head, beside the paper's.

    It meshes that head the first time, and so takes about a minute.

    >>> import femstim as fs
    >>> fs.demo().write("femstim-demo")  # doctest: +SKIP
    """
    return _nine_cases(examples()["ttfields-patterns"])


@runs_a_study
def _nine_cases(study: Study) -> Outcome:
    # Two arrays are centred on sites of the cap; as separate circuits, points may coincide.
    caps = {
        case: [replace(electrode, channel=case) for electrode in cap(name)]
        for case, name in (("optimized-36", "ttfields-36"), ("optimized-64", "10-10-64"))
    }
    model = build_model(study)
    leads = model.lead_field([electrode for electrodes in caps.values() for electrode in electrodes])
    patterns = _conventional(leads)
    for case, electrodes in caps.items():
        own = leads.restricted(electrodes)
        assert own is not None
        for direction in DIRECTIONS:
            patterns[f"{case} {direction}"] = reciprocity(
                own, "tumor", direction, max_per_electrode="100 mA", max_total="900 mA", max_active=18
            )
        del own

    published = [
        Published(100 * intensity, share) for case in _PUBLISHED.values() for intensity, share in case
    ]
    solved = solve_patterns(model, leads, patterns, verify=False)
    cases = [
        DemoPattern(**vars(ours), published=theirs) for ours, theirs in zip(solved, published, strict=True)
    ]
    topic = NineCases(cases, study)
    return model.outcome([topic], leads.system, topic.fields)


def _conventional(leads: LeadField) -> dict[str, Pattern]:
    """Array against array. There is no bottom-up pair, so the better of the two along z stands in."""

    def pattern(source: str, sink: str, direction: str) -> Pattern:
        signs = {source: 1, sink: -1}
        currents = {
            name: signs[side] * _EACH_A for name in leads.names if (side := name.split("-")[0]) in signs
        }
        return given_pattern(leads, currents, "tumor", direction, method="conventional")

    pairs = {"LR": ("left", "right"), "AP": ("front", "back")}
    gains = leads.mean_field("tumor")[2]
    upward = {
        side: gains[[name.startswith(f"{side}-") for name in leads.names]].sum()
        for pair in pairs.values()
        for side in pair
    }
    either_way = [*pairs.values(), *((sink, source) for source, sink in pairs.values())]
    pairs["BU"] = max(either_way, key=lambda pair: upward[pair[0]] - upward[pair[1]])
    return {f"conventional {direction}": pattern(*pair, direction) for direction, pair in pairs.items()}
