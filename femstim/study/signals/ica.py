"""``signals ica``: independent components, shown, and removed or filtered by choice."""

from collections import Counter

from scipy import stats

from femstim import progress
from femstim.arguments import Names, Numbers, names, whole_numbers
from femstim.errors import located
from femstim.io.summary import Summary
from femstim.report.signals.cleaning import component_pictures, component_table
from femstim.signals.channels import VOLTS
from femstim.signals.ica import artefact, independent_components
from femstim.signals.recording import Recording
from femstim.signals.spectra import channel_spectra
from femstim.study.findings import Findings, records_warnings
from femstim.study.signals.cleaning import Cleaning
from femstim.study.signals.inputs import RecordingLike, open_recording


@records_warnings
def signals_ica(
    recording: RecordingLike,
    *,
    remove: Numbers = None,
    smooth: Numbers = None,
    cutoff: float = 30.0,
    wiener: Numbers = None,
    components: int | None = None,
    channels: Names = None,
    seed: int = 0,
    show_from: float = 0.0,
    rate: float | None = None,
    unit: str | None = None,
) -> Findings:
    """Decompose the channels, and clean the chosen components, which are numbered from 1.

    The channels are by default those with the commonest unit that are not marked as bad.
    """
    removed, smoothed = whole_numbers(remove, "remove"), whole_numbers(smooth, "smooth")
    blinking = whole_numbers(wiener, "wiener")
    source = open_recording(recording, rate, unit)
    read = source.recording
    with located(source.path):
        picked = read.pick(names(channels) or _alike(read)).in_one_unit()
        job = Cleaning.begin(source, read.rows(picked.channels), show_from)
        with progress.task("Separating components"):
            found = independent_components(picked.samples, picked.rate, components, seed)
        taken = artefact(found, remove=removed, lowpass=smoothed, wiener=blinking, cutoff=cutoff)
    for row, values in zip(job.rows, taken, strict=True):
        read.samples[row] -= values * (VOLTS.get(picked.units[0], 1) / VOLTS.get(read.units[row], 1))

    def action(number: int) -> str:
        done = [word for word, chosen in (("Wiener", blinking), ("low-pass", smoothed)) if number in chosen]
        return "removed" if number in removed else " and ".join(done) or "kept"

    actions = [action(row + 1) for row in range(len(found.sources))]
    spectra = channel_spectra(found.sources, found.rate)
    whole, fast = (spectra.between(low, found.rate).density.sum(axis=1) for low in (1, 20))
    entries = [
        {
            "number": row + 1,
            "variance_percent": 100 * float(found.shares[row]),
            "kurtosis": float(stats.kurtosis(values)),
            "above_20_Hz_percent": float(100 * fast[row] / whole[row]),
            "largest_at": picked.channels[found.mixing[:, row].argmax()],
            "action": actions[row],
        }
        for row, values in enumerate(found.sources)
    ]
    settings: Summary = {"remove": removed, "smooth": smoothed, "wiener": blinking, "cutoff_Hz": cutoff}
    settings |= {"components": len(entries), "seed": seed, "rate_Hz": rate, "unit": unit}
    return job.finish(
        "by ICA",
        settings,
        {"converged": found.converged, "components": entries},
        component_table(entries),
        lambda: component_pictures(found, spectra, picked.channels, actions, show_from),
    )


def _alike(recording: Recording) -> list[str]:
    common = Counter(recording.units).most_common(1)[0][0]
    alike = (name for name, own in zip(recording.channels, recording.units, strict=True) if own == common)
    return [name for name in alike if name not in recording.bad_channels]
