"""``signals predictors``: two predictors of BCI performance, for each recording."""

from dataclasses import dataclass
from typing import Annotated

from scipy import stats

from femstim.arguments import Names, Numbers, decimals, listed, names
from femstim.errors import InputError, located
from femstim.io.delimited import write_records
from femstim.jobs.outcome import Destination, Heading, Outcome, Topic, records_warnings
from femstim.jobs.signals.inputs import Recordings, open_recording
from femstim.records import UNLISTED, Quantity
from femstim.signals.conditions import check_accuracies
from femstim.signals.predictors import predict
from femstim.signals.trials import WINDOW


@dataclass(frozen=True)
class PredictorFit:
    file: str
    performance_potential: float
    engagement: float | None
    accuracy: Annotated[float | None, Quantity("%")]


@dataclass(frozen=True)
class PredictorCorrelation:
    predictor: str
    r: float
    p: float


@dataclass(frozen=True, eq=False)
class Predictions(Topic):
    recordings: list[PredictorFit]
    correlations: list[PredictorCorrelation]
    complete: Annotated[dict[str, list[float]], UNLISTED]  # the predictors that every recording has

    def write_files(self, to: Destination) -> None:
        write_records(to.stage / "trials.csv", self.recordings)


@records_warnings
def signals_predictors(
    recordings: Recordings,
    *,
    task: Names = None,
    rest: Names = None,
    accuracies: Numbers = None,
    window: tuple[float, float] = WINDOW,
    notch: float = 60.0,
    rate: float | None = None,
    unit: str | None = None,
) -> Outcome:
    """Predictors of BCI performance for each file, `Recording` or MNE's `Raw`, from C3, C4 and Cz.

    They come from a ``window`` (s) after the ``task`` and ``rest`` events; without events, all is rest.
    ``accuracies`` (%) are correlated with them. ``notch`` is the mains frequency in Hz. ``rate`` (Hz) and
    ``unit`` supply what a file lacks.

    >>> import numpy as np, femstim as fs
    >>> noise = fs.Recording(np.random.default_rng(0).normal(size=(3, 9000)), 250, ["C3", "C4", "Cz"], "uV")
    >>> round(fs.signals_predictors(noise).summary["recordings"][0]["performance_potential"])
    1
    """
    given, task, rest = listed(recordings), names(task), names(rest)
    scores = decimals(accuracies, "accuracies")
    if not given:
        raise InputError("give at least one recording.")
    if scores:
        check_accuracies(scores, len(given))
    found, inputs = [], []
    for index, item in enumerate(given):
        source = open_recording(item, rate, unit, f"recording {index + 1}")
        source.check_continuous()
        with located(source.place):
            predicted = predict(source.projected(), task, rest, window, notch, source.place)
        found.append(PredictorFit(source.name, *predicted, scores[index] if scores else None))
        inputs += source.files
    complete = {"performance_potential": [each.performance_potential for each in found]}
    engagements = [each.engagement for each in found if each.engagement is not None]
    if len(engagements) == len(found):
        complete["engagement"] = engagements
    tests = {name: stats.pearsonr(values, scores) for name, values in complete.items() if scores}
    correlations = [PredictorCorrelation(name, float(r), float(p)) for name, (r, p) in tests.items()]
    chosen = {"task": task, "rest": rest, "window_s": window, "notch_Hz": notch or None}
    settings = {**chosen, "rate_Hz": rate, "unit": unit}
    heading = Heading.of("Predictors of BCI performance", settings, inputs, of_options=True)
    return Outcome(heading, (Predictions(found, correlations, complete),))
