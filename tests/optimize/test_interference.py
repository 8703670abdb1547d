import itertools
import re

import numpy as np
import pytest
from pytest import approx

from femstim.errors import InfeasibleError, InputError
from femstim.fields.interference import envelope_along, largest_envelope
from femstim.optimize.interference import interference_pairs
from tests.optimize.spheres import sphere_leads

SEVEN = ("F7", "F8", "C3", "C4", "P7", "P8", "Fz")


def figures(leads, first, second, direction=None, avoided="front"):
    """The mean envelope in the target, and its RMS outside and in the avoided region."""
    head, largest = leads.head, largest_envelope(first, second)
    spot, front = head.region("spot"), head.region(avoided)
    rest = head.region("brain").without(spot)
    along = largest if direction is None else envelope_along(first, second, np.array(direction))
    outside = (np.sqrt(np.average(largest[s.elements] ** 2, weights=s.volumes)) for s in (rest, front))
    return np.average(along[spot.elements], weights=spot.volumes), *outside


def fields_of(leads, pairs):
    return (leads.field(currents).vectors for currents in (pairs.first, pairs.second))


@pytest.mark.parametrize("direction", [None, (0.0, 1.0, 0.0)])
def test_the_search_is_as_good_as_trying_every_two_pairs(direction):
    leads = sphere_leads(SEVEN)
    fields = {
        pair: leads.field(dict(zip(pair, (1e-3, -1e-3), strict=True))).vectors
        for pair in itertools.combinations(SEVEN, 2)
    }
    strongest, most_focal = 0, np.inf
    for one, two in itertools.combinations(fields, 2):
        for ratio in (0.5, 0.7, 1, 1.4, 2) if not set(one) & set(two) else ():
            inside, outside, _ = figures(leads, fields[one], ratio * fields[two], direction)
            most = inside * min(2 / max(1, ratio), 3 / (1 + ratio))
            strongest = max(strongest, most)
            most_focal = min(most_focal, outside / inside) if most >= 0.1 else most_focal

    limits = {"max_per_electrode": "2 mA", "max_total": "3 mA"}
    strong = interference_pairs(leads, "spot", direction or "any", **limits)
    focal = interference_pairs(leads, "spot", direction or "any", target_field="0.1 V/m", **limits)
    assert strong.mean_envelope >= strongest * (1 - 1e-6)
    assert focal.outside_rms <= 0.1 * most_focal * (1 + 1e-6)
    assert figures(leads, *fields_of(leads, focal), direction)[:2] == approx((0.1, focal.outside_rms))


def test_pairs_keep_every_limit():
    leads = sphere_leads()
    pairs = interference_pairs(
        leads,
        "spot",
        target_field="0.08 V/m",
        max_per_electrode="1.5 mA",
        max_total="2.5 mA",
        min_spacing=70,
        forbidden=["C3"],
        current_step="50 µA",
        avoid={"other": "0.03 V/m"},
    )
    currents = pairs.first | pairs.second
    steps = np.array(list(currents.values())) / 50e-6
    assert len(currents) == 4 and "C3" not in currents
    assert steps == approx(steps.round()) and steps.round().max() <= 30 and np.abs(steps.round()).sum() <= 100
    places = [leads.positions[leads.names.index(name)] for name in currents]
    assert min(np.linalg.norm(a - b) for a, b in itertools.combinations(places, 2)) >= 70
    inside, _, avoided = figures(leads, *fields_of(leads, pairs), avoided="other")
    assert inside >= 0.08 * (1 - 1e-6) and avoided <= 0.03


def test_goals_that_two_pairs_cannot_meet_are_refused():
    leads = sphere_leads(SEVEN)
    most = interference_pairs(leads, "spot", max_total="2 mA").mean_envelope
    with pytest.raises(InfeasibleError) as refusal:
        interference_pairs(leads, "spot", target_field="9 V/m", max_total="2 mA")
    stated = re.findall(r"is ([\d.]+) V/m", str(refusal.value))[-1]
    assert float(stated) == approx(most, rel=1e-3)  # the message has four digits
    with pytest.raises(InputError, match="no four candidates"):
        interference_pairs(leads, "spot", max_total="2 mA", forbidden=SEVEN[:4])
