"""The envelope of two channels at nearby frequencies."""

from femstim.jobs.interference import DirectedEnvelope, Interference
from femstim.report.field import map_blocks
from femstim.report.maps import Map
from femstim.report.page import Section, Table
from femstim.report.tables import region_table
from femstim.report.topics import sections, tables
from femstim.units import FREQUENCY

_MEANING = (
    "The envelope's amplitude is taken from trough to crest of the modulation, for peak fields: "
    "2 min(|E₁·n|, |E₂·n|) along a direction n. The largest envelope is its maximum over all n."
)


@tables.register
def interference_tables(topic: Interference) -> list[Table]:
    beat = topic.beat
    found = [
        region_table(f"Largest envelope, beating at {FREQUENCY.format(beat.frequency)}", beat.largest.regions)
    ]
    if beat.along is not None:
        found.append(region_table(_title(beat.along), beat.along.envelope.regions))
    return found


@sections.register
def interference_sections(topic: Interference) -> list[Section]:
    beat = topic.beat
    maps = {"Largest envelope": Map(topic.head, beat.largest.values)}
    if beat.along is not None:
        maps[_title(beat.along)] = Map(topic.head, beat.along.envelope.values)
    pictures = map_blocks(maps, "Envelope", topic.shown)
    return [Section("Temporal interference", [_MEANING, *interference_tables(topic), *pictures])]


def _title(along: DirectedEnvelope) -> str:
    return f"Envelope along {'the normal' if along.direction_vector is None else along.direction}"
