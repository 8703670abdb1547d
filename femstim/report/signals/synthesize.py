"""Synthetic EEG beside its truth."""

from femstim.jobs.signals.synthesize import Synthesis
from femstim.report.page import Section, Table
from femstim.report.signals.charts import spectra_picture, traces_picture
from femstim.report.signals.convert import overview_tables
from femstim.report.topics import sections, tables
from femstim.signals.overview import excerpt, mean_spectrum


@tables.register
def synthesis_tables(topic: Synthesis) -> list[Table]:
    columns = ("Source", "Largest at", "Amplitude of a rhythm (µV)", "Desynchronizes in", "Planted ERD (%)")
    rows = [(one.number, one.largest_at, one.amplitude, one.event, one.erd) for one in topic.sources]
    return [*overview_tables(topic.recording), Table("Sources", columns, rows)]


@sections.register
def synthesis_sections(topic: Synthesis) -> list[Section]:
    versions = {"recording": topic.made.recording, "truth": topic.made.truth}
    traces = traces_picture({name: excerpt(one) for name, one in versions.items()})
    spectra = spectra_picture({name: mean_spectrum(one) for name, one in versions.items()}, "µV")
    return [Section("Recording", [*synthesis_tables(topic), traces, spectra])]
