"""``signals filter``: a recording through a cascade of IIR filters."""

import numpy as np
from scipy import ndimage

from femstim import progress
from femstim.arguments import Names, Numbers, frequencies, names
from femstim.errors import located, warn
from femstim.report.signals.cleaning import passband_table, response_picture
from femstim.signals.filters import design_filter
from femstim.study.findings import Findings, records_warnings
from femstim.study.signals.cleaning import Cleaning
from femstim.study.signals.inputs import RecordingLike, open_recording


@records_warnings
def signals_filter(
    recording: RecordingLike,
    *,
    band: tuple[float, float] | None = None,
    lowpass: float | None = None,
    highpass: float | None = None,
    bandstop: tuple[float, float] | None = None,
    notch: Numbers = None,
    family: str = "butterworth",
    order: int = 4,
    ripple: float | None = None,
    attenuation: float | None = None,
    causal: bool = False,
    channels: Names = None,
    show_from: float = 0.0,
    rate: float | None = None,
    unit: str | None = None,
) -> Findings:
    """Filter the channels, by default all. Frequencies are in Hz, and ripple and attenuation in dB."""
    notches = frequencies(notch, "notch")
    source = open_recording(recording, rate, unit)
    read = source.recording
    with located(source.path):
        design = design_filter(
            read.rate,
            band=band,
            lowpass=lowpass,
            highpass=highpass,
            bandstop=bandstop,
            notch=notches,
            family=family,
            order=order,
            ripple=ripple,
            attenuation=attenuation,
            zero_phase=not causal,
        )
        job = Cleaning.begin(source, read.rows(names(channels) or read.channels), show_from)
    if design.settling_time > read.duration / 2:
        warn(f"the filter takes {design.settling_time:.3g} s to settle, so the ends affect all of it.")
    with progress.task("Filtering", len(job.rows)) as advance:
        for row in job.rows:
            design(read.samples[row], out=read.samples[row])
            advance(1)
    grid = np.linspace(0, read.rate / 2, 2**16 + 1)
    passed = ndimage.find_objects(ndimage.label(design.gain_db(grid) >= -3.0103)[0])
    passbands = [{"from_Hz": grid[part][0], "to_Hz": grid[part][-1]} for part in passed]
    settings = {
        "band_Hz": band,
        "lowpass_Hz": lowpass,
        "highpass_Hz": highpass,
        "bandstop_Hz": bandstop,
        "notch_Hz": notches,
        "family": family,
        "order": order,
        "ripple_dB": design.ripple,
        "attenuation_dB": design.attenuation,
        "causal": causal,
        "rate_Hz": rate,
        "unit": unit,
    }
    results = {"passbands": passbands, "settling_time_s": design.settling_time, "sections": design.sections}
    return job.finish(
        "filtered", settings, results, passband_table(passbands), lambda: [response_picture(design)]
    )
