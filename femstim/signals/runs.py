"""Several recordings of one experiment, brought to the same channels, rate and unit."""

from collections.abc import Sequence

import numpy as np

from femstim.errors import InputError, option, warn
from femstim.signals.channels import VOLTS
from femstim.signals.recording import Recording
from femstim.signals.scalp import FEWEST_SITES, site_of


def first_run(recording: Recording, channels: Sequence[str], exclude: Sequence[str]) -> Recording:
    """The named channels, and all others at known sites that are not excluded."""
    wanted, unwanted = set(recording.rows(channels)), set(recording.rows(exclude))
    if len(wanted) < len(channels) or wanted & unwanted:
        raise InputError(
            f"a channel is named twice in {option('channels')} and {option('exclude')}. Name each once."
        )
    at_sites = {row for row, name in enumerate(recording.channels) if site_of(name)}
    rows = sorted(wanted | (at_sites - unwanted))
    return recording.pick([recording.channels[row] for row in rows]).in_one_unit()


def later_run(recording: Recording, first: Recording) -> Recording:
    """With the channels and the unit of the first."""
    run = recording.pick(first.channels).in_one_unit()
    if not np.isclose(run.rate, first.rate, rtol=1e-6):
        raise InputError(
            f"it is sampled at {run.rate:g} Hz and the first run at {first.rate:g}. Use one rate."
        )
    own, common = run.units[0], first.units[0]
    if own != common and not {own, common} <= set(VOLTS):
        raise InputError(
            f'its unit is "{own}" and the first run\'s is "{common}". '
            f"Give the missing one with {option('unit')}."
        )
    samples = run.samples if own == common else run.samples * (VOLTS[own] / VOLTS[common])
    bad = tuple(first.channels[row] for row in run.rows(run.bad_channels))
    return Recording(samples, first.rate, first.channels, first.units, run.events, bad_channels=bad)


def without_bad(runs: list[Recording], channels: Sequence[str]) -> list[Recording]:
    """The Laplacian would spread a bad channel to its neighbours. One that is bad in any run is left out."""
    known, wanted = runs[0].channels, runs[0].rows(channels)
    bad = sorted({row for run in runs for row in run.rows(run.bad_channels)})
    used = [known[row] for row in bad if row in wanted]
    dropped = [known[row] for row in bad if row not in wanted]
    if used:
        warn(f"channels marked as bad are used because you named them: {', '.join(used)}.")
    if not dropped:
        return runs
    warn(f"channels marked as bad are left out: {', '.join(dropped)}.")
    return [run.drop_channels(dropped) for run in runs]


def usual_laplacian(channels: Sequence[str]) -> str:
    if sum(site_of(name) is not None for name in channels) >= FEWEST_SITES:
        return "spline"
    warn(f"no Laplacian is applied: it needs {FEWEST_SITES} channels that are named as 10-05 sites.")
    return "none"
