"""How currents stand to the usual limits of tDCS and tACS, and to the limit of the skin's temperature."""

from collections.abc import Sequence

from femstim.anatomy.head import LOW_FREQUENCY_HZ
from femstim.fields.field import Field
from femstim.fields.safety import CURRENT_DENSITY_A_PER_M2, TOTAL_CURRENT_A, exceeded_limits, mean_densities
from femstim.jobs.combined import Combined
from femstim.jobs.heating import HeatingFigures
from femstim.jobs.outcome import Outcome
from femstim.report.answers.phrases import MOST_NAMED, amount, joined, milliamperes, span
from femstim.units import FREQUENCY

_LOW = FREQUENCY.format(LOW_FREQUENCY_HZ)
_MOST_CURRENT = milliamperes(TOTAL_CURRENT_A)
_MOST_DENSITY = f"{CURRENT_DENSITY_A_PER_M2 / 10:g}\u00a0mA/cm²"


def simultaneous(outcome: Outcome) -> list[Sequence[Field]]:
    """Each set of fields that flow at one time."""
    if together := outcome.topic(Combined):
        return [together.waves]
    return [[field] for field in outcome.fields.values()]


def has_limits(outcome: Outcome) -> bool:
    return any(field.frequency < LOW_FREQUENCY_HZ for field in outcome.fields.values())


def exceeds_limits(outcome: Outcome) -> bool:
    return any(exceeded_limits(*fields) for fields in simultaneous(outcome))


def safety_sentence(outcome: Outcome) -> str:
    if not has_limits(outcome):
        return f"The usual limits of tDCS and tACS apply only below {_LOW}, and were not checked."
    sets = [
        [each for each in fields if each.frequency < LOW_FREQUENCY_HZ] for fields in simultaneous(outcome)
    ]
    total = max(sum(field.total_current for field in fields) for fields in sets)
    densities = [density for fields in sets for density in mean_densities(*fields).values()]
    states = [state for fields in sets for field in fields for state in field.electrodes]

    figures = f"the total current reaches {milliamperes(total)} (limit {_MOST_CURRENT})"
    if any(densities):
        density = amount(max(densities) / 10, "mA/cm²")
        figures += f" and the mean current density under an electrode {density} (limit {_MOST_DENSITY})"
    if any(field.frequency >= LOW_FREQUENCY_HZ for field in outcome.fields.values()):
        figures = f"counting only the channels below {_LOW}, {figures}"
    if exceeds_limits(outcome):
        return f"A usual limit of tDCS and tACS is exceeded: {figures}."
    if any(state.mean_density is None and state.current for state in states):
        return (
            f"As far as they can be checked, the usual limits of tDCS and tACS are kept: {figures}, "
            "and a point electrode has no current density to check."
        )
    return f"The usual limits of tDCS and tACS are kept, which is no proof of safety: {figures}."


def heating_sentence(heating: HeatingFigures) -> str:
    return (
        f"The skin under the electrodes settles at up to {skin_against_limit(heating)}; the sustainable "
        f"current, which is a thermal figure and not a safe current, is {sustainable_currents(heating)}."
    )


def skin_against_limit(heating: HeatingFigures) -> str:
    hottest, side = round(heating.max_temperature, 2), "at"
    if hottest != heating.limit:
        side = "above" if hottest > heating.limit else "below"
    return f"{hottest:.2f}\u00a0°C, {side} the limit of {heating.limit:g}\u00a0°C"


def sustainable_currents(heating: HeatingFigures, noun: str = "channel") -> str:
    currents = heating.sustainable_current
    if len(currents) == 1:
        text = milliamperes(*currents.values())
    elif len(currents) <= MOST_NAMED:
        text = joined(f"{milliamperes(current)} on {noun} {name}" for name, current in currents.items())
    else:
        text = f"{span((1e3 * current for current in currents.values()), 'mA')} on each {noun}"
    return text if heating.governing else f"{text} (capped by max_current, not by heat)"
