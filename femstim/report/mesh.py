"""A meshed head: its volumes, the quality of its elements, and slices through it."""

import numpy as np

from femstim.anatomy.head import Head
from femstim.anatomy.quality import SLIVER, Quality
from femstim.arrays import Floats
from femstim.jobs.mesh import MeshedHead
from femstim.report.model import cap_tables
from femstim.report.page import Bullets, Cell, Section, Table
from femstim.report.topics import sections, tables


@tables.register
def mesh_tables(meshed: MeshedHead) -> list[Table]:
    return [_tissue_table(meshed), _quality_table(meshed.quality), *cap_tables(meshed.cap)]


@sections.register
def mesh_sections(meshed: MeshedHead) -> list[Section]:
    from femstim.report.mesh_slices import mesh_slices

    head = meshed.head
    return [
        Section("Volumes and quality", mesh_tables(meshed)),
        Section("Slices", mesh_slices(head, _centre(head), meshed.segmentation)),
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
