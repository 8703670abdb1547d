"""The groups of a sweep over subjects: their tables, and a page of their own."""

from collections.abc import Iterator, Mapping, Sequence

from femstim.io.toml import as_toml
from femstim.jobs.group import MOST_DRAWN, PAGE, Group, GroupMap, Groups
from femstim.records import plain
from femstim.report.answers.sweep import groups_sentence
from femstim.report.group_pictures import fsaverage_panels, plane_panels
from femstim.report.maps import Scale, panel_grid
from femstim.report.page import Block, Bullets, Cell, Note, Picture, Section, Table, page_text
from femstim.report.topics import drawings, sections, tables

_MOST_LISTED = 60  # groups
_SPACES = {"mni": "in MNI space", "fsaverage": "on fsaverage"}
_UNITS = {"_magnE": "V/m", "_V_per_m": "V/m", "_mW_per_cm3": "mW/cm³", "_C": "°C"}
_METHOD = (
    "Each subject's field is carried by its own warp. The spread is the standard deviation across subjects, "
    "over n − 1.",
    "In MNI space, a subject counts in a voxel only where it has brain or a lesion. On fsaverage, each "
    "vertex takes the subject's nearest gray matter that faces the same way.",
    "Pictures and figures keep to where at least half of the subjects have a value. The count files say how "
    "many do.",
    "A warp matches lobes and the larger folds. Part of the spread, most of all that of the normal "
    "component, is from the smaller folds that it does not match.",
    "The normal component is positive into the cortex.",
)


@tables.register
def group_tables(topic: Groups) -> list[Table]:
    rows: list[list[Cell]] = []
    for group in topic.groups[:_MOST_LISTED]:
        brain = next((each for each in group.regions if each.item.endswith("regions/brain")), None)
        counts = [len(group.counted), sum(bool(member.warnings) for member in group.counted)]
        field = [brain.mean, brain.sd] if brain else [None, None]
        rows.append([group.number, _settings(group), *counts, *field])
    columns = ["Group", "Settings", "Subjects", "With warnings", "Mean |E| in the brain (V/m)", "SD (V/m)"]
    return [Table("Groups", columns, rows, f"{PAGE} has their maps, and each subject's warnings.")]


@sections.register
def group_sections(topic: Groups) -> list[Section]:
    return [Section("Groups", group_tables(topic))]


@drawings.register
def group_page(topic: Groups) -> Mapping[str, bytes]:
    (overview,) = group_tables(topic)
    notes = []
    if len(topic.groups) > MOST_DRAWN:
        notes.append(f"The first {MOST_DRAWN} have pictures. summary.json lists every group and its files.")
    found = [Section("Groups", [Table("All groups", overview.columns, overview.rows, " ".join(notes))])]
    every_map = [each for group in topic.groups for each in group.maps]
    for group in topic.groups[:_MOST_LISTED]:
        found.append(Section(f"Group {group.number}", [*_blocks(group, every_map)]))
    found.append(Section("Method", [Bullets(_METHOD)]))
    return {PAGE: page_text(f"{topic.title}: groups", found, [groups_sentence(topic)]).encode()}


def _settings(group: Group) -> str:
    return as_toml(plain(group.settings)) or "–"


def _blocks(group: Group, every_map: Sequence[GroupMap]) -> Iterator[Block]:
    if group.settings:
        yield f"With {_settings(group)}."
    if group.own_keys:
        yield f"Each subject has its own {', '.join(group.own_keys)}."
    yield from _notes(group)
    for drawn in group.maps:
        alike = [each for each in every_map if (each.name, each.space) == (drawn.name, drawn.space)]
        yield from _pictures(drawn, alike)
    if group.regions:
        columns = ["Region", "Subjects", "Mean (V/m)", "SD (V/m)", "Least (V/m)", "Most (V/m)"]
        rows: list[list[Cell]] = [
            [each.item.replace("regions/", ""), each.subjects, each.mean, each.sd, each.least, each.most]
            for each in group.regions
        ]
        yield Table("Each region's mean field, across subjects", columns, rows)
    if group.maps:
        yield _map_table(group)
    rows = [[each.case, each.name, each.brain_mean, len(each.warnings)] for each in group.counted]
    yield Table("Subjects", ["Case", "Head", "Mean |E| in the brain (V/m)", "Warnings"], rows)


def _notes(group: Group) -> Iterator[Note]:
    """A warning that several subjects have is given once."""
    if len(group.counted) < 2:
        yield Note("There is no mean, since fewer than two subjects have a field with these settings.")
    warned: dict[str, list[str]] = {}
    for member in group.subjects:
        if member.left_out is not None:
            yield Note(f"{member.name} is left out: {member.left_out}")
        for warning in member.warnings:
            warned.setdefault(warning, []).append(member.name)
    for warning, names in warned.items():
        yield Note(f"{'Every subject' if len(names) == len(group.subjects) else ', '.join(names)}: {warning}")


def _map_table(group: Group) -> Table:
    rows: list[list[Cell]] = []
    for each in group.maps:
        (quantity, unit), figures = _worded(each), each.figures
        numbers = [figures.mean, figures.peak, figures.mean_sd]
        rows.append([f"{quantity} {_SPACES[each.space]}", unit, *numbers, each.files[0]])
    columns = ["Map", "Unit", "Mean", "99.9%", "Mean SD", "File of the mean"]
    return Table("Maps", columns, rows, "Beside each file are those of the SD and of the count of subjects.")


def _worded(drawn: GroupMap) -> tuple[str, str]:
    """What a map's name says: its quantity and its unit."""
    ending = next((ending for ending in _UNITS if drawn.name.endswith(ending)), "")
    name = drawn.name.replace("_magnE", "_magnitude").removesuffix(ending)
    return name.replace("_", " "), _UNITS.get(ending, "")


def _pictures(drawn: GroupMap, alike: Sequence[GroupMap]) -> Iterator[Picture]:
    """On scales that the maps ``alike`` in other groups share."""
    shown = drawn.shown
    if shown is None:
        return
    quantity, unit = _worded(drawn)
    unit = f" ({unit})" if unit else ""
    peak = max(each.figures.peak for each in alike) or 1.0
    of_mean = Scale(f"Mean{unit}", 0.0, peak)
    if any((values < 0).any() for values in shown.mean):
        of_mean = Scale(f"Mean{unit}", -peak, peak, colours="RdBu_r", extend="both")
    of_sd = Scale(f"SD{unit}", 0.0, max(each.figures.peak_sd for each in alike) or 1.0, colours="magma")
    for part, values, scale in (("Mean", shown.mean, of_mean), ("Standard deviation", shown.sd, of_sd)):
        caption = f"{part} of the {quantity} {_SPACES[drawn.space]}, across {drawn.subjects} subjects."
        if shown.voxel is None:
            yield panel_grid({"": fsaverage_panels(values[0], scale)}, scale, caption)
        else:
            caption += " The planes meet where the mean is highest."
            yield panel_grid({"": plane_panels(values, shown.voxel, scale)}, scale, caption)
