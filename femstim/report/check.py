"""What a check on a finer model says about accuracy."""

from femstim.jobs.check import ErrorEstimate
from femstim.report.page import Section
from femstim.report.topics import sections


@sections.register
def estimate_sections(estimate: ErrorEstimate) -> list[Section]:
    text = (
        f"The study was repeated with {estimate.changes.model}, and the tables show in brackets how much "
        "each figure moved. That estimates the numerical error, which can be two or three times the change, "
        "because the finer model has some error too. It says nothing about anatomy or conductivities."
    )
    return [Section("Accuracy", [text])]
