"""Montages side by side."""

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby

from femstim.anatomy import tissues
from femstim.fields.dose import least_field
from femstim.fields.field import Field
from femstim.fields.metrics import Distribution
from femstim.jobs.combined import Combined
from femstim.jobs.compare import Comparison, labelled_fields
from femstim.jobs.dose import MontageDose
from femstim.jobs.heating import MontageHeating
from femstim.jobs.interference import Interference
from femstim.jobs.outcome import Outcome
from femstim.jobs.simulate import Montage
from femstim.report.changes import changed_cell
from femstim.report.field import NO_OPENGL, electrode_picture, focus
from femstim.report.heating import side_by_side_table
from femstim.report.maps import Map, field_scale, panel_grid
from femstim.report.model import MODEL_TITLE
from femstim.report.outcome import outcome_tables
from femstim.report.page import Block, Cell, Section, Table
from femstim.report.slices import slice_panel
from femstim.report.surfaces import cortex_panels
from femstim.report.tables import field_unit, scaled
from femstim.report.topics import sections, tables, worded

Regions = dict[str, Distribution]


@tables.register
def comparison_tables(comparison: Comparison) -> list[Table]:
    """A column for each montage, or each of its channels. The studies' own regions lead the rows."""
    columns: dict[str, Regions] = {}
    finer: dict[str, Regions] = {}  # where the studies were checked
    for label, outcome in comparison.labelled.items():
        columns |= _columns(label, outcome)
        if outcome.finer is not None:
            finer |= _columns(label, outcome.finer.outcome)
    names = list(dict.fromkeys((*comparison.regions, *(name for each in columns.values() for name in each))))
    cortex = next((name for name in ("gray", "brain") if name in names), names[0])
    unit, size = field_unit(
        max((each[cortex].mean for each in columns.values() if cortex in each), default=0)
    )

    def row(figure: str, region: str, read: Callable[[Distribution], float]) -> list[Cell]:
        def value(regions: Regions) -> Cell:
            return read(regions[region]) if region in regions else None

        cells = [
            changed_cell(value(regions), value(finer.get(name, {}))) for name, regions in columns.items()
        ]
        return [figure, region, *cells]

    rows = [row(f"Mean |E| ({unit})", name, lambda each: each.mean / size) for name in names]
    rows += [
        row(f"99.9th percentile ({unit})", cortex, lambda each: each.p99_9 / size),
        row("Focality 50 (cm³)", cortex, lambda each: each.focality_50 / 1000),
        row("Focality 75 (cm³)", cortex, lambda each: each.focality_75 / 1000),
    ]
    note = (
        "By volume; alternating fields are peak amplitudes. Focality is the volume above 50% or 75% of the "
        "99.9th percentile: the smaller, the more focal."
    )
    if finer:
        note += " In brackets: how much the figure moves on a finer model."
    found = [Table("Comparison", ["Figure", "Region", *columns], rows, note), _currents_table(comparison)]
    topics = {label: outcome.topic(MontageHeating) for label, outcome in comparison.labelled.items()}
    heated = {label: topic.heating for label, topic in topics.items() if topic}
    return [*found, side_by_side_table(heated)] if heated else found


def _currents_table(comparison: Comparison) -> Table:
    rows: list[list[Cell]] = []
    for label, outcome in comparison.labelled.items():
        montage, together = outcome.topic(Montage), outcome.topic(Combined)
        assert montage is not None
        total, timing = max(channel.total_current for channel in montage.solved), "in turn"
        states = [state for channel in montage.solved for state in channel.figures.electrodes]
        density = max((state.mean_density for state in states if state.mean_density), default=None)
        if together is not None:
            total, density = together.combined.total_current, together.combined.largest_mean_density
            timing = "together"
        channels = "1" if montage.only else f"{len(montage.solved)}, {timing}"
        rows.append([label, channels, 1e3 * total, scaled(density, 0.1)])
    columns = ["Montage", "Channels", "Total current (mA)", "Largest mean J (mA/cm²)"]
    return Table("Currents", columns, rows, "The most that flows at one time. J is under an electrode.")


@sections.register
def comparison_sections(comparison: Comparison) -> list[Section]:
    maps: dict[str, Map] = {}
    fields: dict[str, Field] = {}
    for label, outcome in comparison.labelled.items():
        maps |= _maps(label, outcome)
        fields |= labelled_fields(label, outcome)
    return [
        Section("Comparison", [*comparison_tables(comparison), *_side_by_side(maps, comparison.regions)]),
        Section("Electrodes", [electrode_picture(fields)]),
        *(Section(label, outcome_tables(outcome)) for label, outcome in comparison.labelled.items()),
        Section(MODEL_TITLE, _models(comparison.labelled)),
    ]


def _columns(label: str, outcome: Outcome) -> dict[str, Regions]:
    if interference := outcome.topic(Interference):
        return {f"{label}, envelope": interference.beat.largest.regions}
    montage = outcome.topic(Montage)
    assert montage is not None
    together = outcome.topic(Combined)
    columns = {f"{label}, combined": together.combined.magnitudes} if together else {}
    for channel in montage.solved:
        heading = label if montage.only else f"{label}, channel {channel.name}"
        columns[heading] = {name: region.magnitude for name, region in channel.figures.regions.items()}
    return columns


def _maps(label: str, outcome: Outcome) -> dict[str, Map]:
    """One map that stands for all of a study's channels where there is one, and else one for each."""
    fields = list(outcome.fields.values())
    if interference := outcome.topic(Interference):
        return {f"{label}, envelope": Map(interference.head, interference.beat.largest.values)}
    if together := outcome.topic(Combined):
        return {f"{label}, combined": Map(together.head, together.magnitude)}
    if outcome.topic(MontageDose) and len(fields) > 1:
        return {f"{label}, local minimum": Map(fields[0].head, least_field(fields))}
    return {name: Map(field.head, field.magnitude) for name, field in labelled_fields(label, outcome).items()}


def _models(outcomes: Mapping[str, Outcome]) -> list[Block]:
    """Neighbours with the same model share its description."""
    models = {label: sections(worded(outcome.topics[-1]))[0] for label, outcome in outcomes.items()}
    blocks: list[Block] = []
    for model, labels in groupby(models, key=lambda label: models[label]):
        blocks += [f"For {'; '.join(labels)}:", *model.blocks]
    return blocks


def _side_by_side(maps: Mapping[str, Map], regions: Sequence[str] = ()) -> list[Block]:
    """From above, from behind, from the left and in one sagittal cut, all on one scale."""
    scale = field_scale(list(maps.values()), "|E|")

    def outlined(drawn: Map) -> list[str]:
        own = {tissues.folded(name): name for name in drawn.head.region_names}
        return [own[tissues.folded(name)] for name in regions if tissues.folded(name) in own]

    first = next(iter(maps.values()))
    through, place = focus(first, outlined(first))
    views = {name: cortex_panels(each, scale, ("above", "behind", "the left")) for name, each in maps.items()}
    rows = {
        name: [*(views[name] or ()), slice_panel(each, scale, "Sagittal", through, outlined(each))]
        for name, each in maps.items()
    }
    caption = f"All on one colour scale. The cut goes through {place} of the first montage."
    picture = panel_grid(rows, scale, caption)
    return [picture, NO_OPENGL] if None in views.values() else [picture]
