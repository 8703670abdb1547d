"""A meshed head: its volumes, the quality of its elements, and slices through it."""

import numpy as np

from femstim.anatomy.head import Head
from femstim.anatomy.quality import SLIVER, Quality
from femstim.arrays import Floats
from femstim.jobs.mesh import MeshedHead
from femstim.report.model import cap_tables
from femstim.report.page import Block, Bullets, Cell, Section, Table
from femstim.report.topics import sections, tables

_MOST_LISTED, _MOST_PICTURED = 20, 4


@tables.register
def mesh_tables(meshed: MeshedHead) -> list[Table]:
    return [
        _tissue_table(meshed),
        _quality_table(meshed.quality),
        *_lost_tables(meshed),
        *cap_tables(meshed.cap),
    ]


@sections.register
def mesh_sections(meshed: MeshedHead) -> list[Section]:
    from femstim.report.mesh_slices import close_up, mesh_slices

    head, labels = meshed.head, meshed.segmentation
    places: list[Block] = []
    if meshed.lost_sheets is not None and labels is not None:
        for number, sheet in enumerate(meshed.lost_sheets[:_MOST_PICTURED], start=1):
            title = f'Place {number}: the mesh lacks the {sheet.kind} of "{sheet.tissue}" in the circle.'
            places.append(close_up(head, np.array(sheet.center), labels, title))
        places = places or ["The mesh has every barrier and channel that was looked for in the labels."]
    return [
        Section("Volumes and quality", mesh_tables(meshed)),
        Section("Thin sheets", places),
        Section("Slices", mesh_slices(head, _centre(head), labels)),
        Section("Assumptions", [Bullets(head.assumptions)] if head.assumptions else []),
    ]


def _tissue_table(meshed: MeshedHead) -> Table:
    columns = ["Tissue", "Tetrahedra", "Volume (cm³)"]
    note = f"{meshed.mesh.nodes:,} nodes and {meshed.mesh.tetrahedra:,} tetrahedra."
    compared = any(tissue.segmentation_volume for tissue in meshed.tissues.values())
    if compared:
        columns += ["Segmentation (cm³)", "Difference (%)"]
    if compared and meshed.altered:
        note += " Lesions and openings take their volume from the tissues that they replace."
    rows = []
    for name, tissue in meshed.tissues.items():
        row: list[Cell] = [name, tissue.tetrahedra, tissue.volume / 1000]
        if segmented := tissue.segmentation_volume:
            row += [segmented / 1000, 100 * (tissue.volume / segmented - 1)]
        elif compared:
            row += [None, None]
        rows.append(row)
    return Table("Tissues", columns, rows, note)


def _lost_tables(meshed: MeshedHead) -> list[Table]:
    if not meshed.lost_sheets:
        return []
    rows: list[list[Cell]] = []
    for number, sheet in enumerate(meshed.lost_sheets[:_MOST_LISTED], start=1):
        place = "{:z.0f}, {:z.0f}, {:z.0f}".format(*sheet.center)
        rows.append([number, sheet.tissue, sheet.kind, place, round(sheet.area), f"{sheet.mesh_size:g}"])
    columns = ("Place", "Tissue", "Kind", "Near (mm)", "Area (mm²)", "mesh_size to keep it")
    note = f"The largest of {len(meshed.lost_sheets)}." if len(meshed.lost_sheets) > _MOST_LISTED else ""
    return [Table("Thin sheets that the mesh lacks", columns, rows, note)]


def _quality_table(quality: Quality) -> Table:
    rows = [
        ("Shape", quality.min_shape, quality.median_shape, None),
        ("Dihedral angle (°)", quality.min_dihedral, None, quality.max_dihedral),
        ("Edge (mm)", quality.min_edge, quality.median_edge, quality.max_edge),
    ]
    note = (
        f"Shape is 1 for a regular tetrahedron and 0 for a flat one. It is above {quality.p1_shape:.2f} "
        f"in 99% of the elements, and {100 * quality.sliver_share:.2g}% are slivers, below {SLIVER:g}."
    )
    return Table("Element quality", ("Measure", "Least", "Median", "Most"), rows, note)


def _centre(head: Head) -> Floats:
    """Of the first lesion, or else of the brain, or else of everything."""
    mesh = head.mesh
    inside = mesh.within(head.lesions[:1] or head.brain_tissues or mesh.tissues)
    return np.average(mesh.centroids, axis=0, weights=mesh.volumes * inside)
