"""The usual limits of tDCS and tACS. Staying under them does not make a montage safe."""

from collections import defaultdict

from femstim.anatomy.head import LOW_FREQUENCY_HZ
from femstim.fields.field import Field
from femstim.units import CURRENT

TOTAL_CURRENT_A = 4e-3
CURRENT_DENSITY_A_PER_M2 = 20.0  # 2 mA/cm²


def mean_densities(*fields: Field) -> dict[str, float]:
    """A/m² under each electrode that has an area, while fields of different frequencies all peak."""
    densities: dict[str, float] = defaultdict(float)
    for state in (state for field in fields for state in field.electrodes):
        if state.mean_density is not None:
            densities[state.name] += state.mean_density
    return densities


def exceeded_limits(*fields: Field) -> list[str]:
    """A sentence for each limit that is passed below 10 kHz, by fields of different frequencies together."""
    slow = [field for field in fields if field.frequency < LOW_FREQUENCY_HZ]
    found = []
    if (total := sum(field.total_current for field in slow)) > TOTAL_CURRENT_A * (1 + 1e-6):
        found.append(
            f"the total current of {CURRENT.format(total)} is above 4 mA, the usual limit of tDCS and tACS. "
            "That is the most in the trials that Bikson et al. (2016) reviewed, and no safety standard."
        )
    dense = {
        name: density
        for name, density in mean_densities(*slow).items()
        if density > CURRENT_DENSITY_A_PER_M2 * (1 + 1e-3)
    }
    if dense:
        found.append(
            f"the mean current density under {', '.join(dense)} reaches {max(dense.values()) / 10:.3g} "
            "mA/cm², above the usual limit of 2 mA/cm² for electrodes on the skin. That is from nerve and "
            "muscle stimulators, and is no safety standard for the brain."
        )
    return found
