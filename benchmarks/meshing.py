"""Time, memory, tissue volumes and element quality of each mesher, at its default size.

    python benchmarks/meshing.py [--data FOLDER] [CASE ...]

FOLDER holds heads/colin27_labels.nii.gz and heads/openmeeg/. Each case runs in a process of its own, after a
small mesh has loaded the compiled kernels. The times are those of all cores together.
"""

import argparse
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nibabel
import numpy as np

from femstim.anatomy.lesions import Lesion, add_lesion
from femstim.anatomy.mesh import Mesh
from femstim.anatomy.meshing.labels import mesh_labels
from femstim.anatomy.meshing.shells import mesh_shells
from femstim.anatomy.meshing.surfaces import mesh_surfaces
from femstim.anatomy.quality import mesh_quality, tissue_volumes
from femstim.anatomy.regions import Sphere
from femstim.anatomy.template import _uncut_volume, recipe, template_mesh, template_volume
from femstim.anatomy.volume import LabelVolume
from femstim.io.surfaces import read_surface

Case = tuple[Callable[[], Mesh], dict[str, float]]  # what is timed, and the volumes that it should give


def template(data: Path) -> Case:
    volumes = template_volume().tissue_volumes
    _uncut_volume.cache_clear()  # so that building it is timed too
    return template_mesh, volumes


def tumour(data: Path) -> Case:
    head, lesion = template_mesh(), Lesion("tumor", Sphere((12, -32, 58), 5))
    return lambda: add_lesion(head, lesion), {"tumor": 4 / 3 * np.pi * 5**3}


def half_millimetre(data: Path) -> Case:
    """The template with each voxel in eight, and air added to make 115 million."""
    coarse = template_volume()
    labels = np.pad(coarse.labels, ((0, 12), (0, 0), (0, 0))).repeat(2, 0).repeat(2, 1).repeat(2, 2)
    volume = LabelVolume(labels, coarse.affine * [0.5, 0.5, 0.5, 1], coarse.tissues)
    return lambda: mesh_labels(volume), coarse.tissue_volumes


def shells(data: Path) -> Case:
    radii = recipe("four_shells")["radii"]
    balls = 4 / 3 * np.pi * np.array(list(radii.values())) ** 3
    return lambda: mesh_shells(radii), dict(zip(radii, np.diff(balls, prepend=0), strict=True))


def colin27(data: Path) -> Case:
    image = nibabel.load(data / "heads" / "colin27_labels.nii.gz")
    tissues = ("scalp", "skull", "csf", "gray", "white", "air")
    volume = LabelVolume(np.asarray(image.dataobj, np.uint8), image.affine, tissues)
    return lambda: mesh_labels(volume), volume.tissue_volumes


def openmeeg(data: Path) -> Case:
    files = {"brain": "brain.tri", "skull": "skull.tri", "scalp": "head.tri"}
    surfaces = {tissue: read_surface(data / "heads" / "openmeeg" / name) for tissue, name in files.items()}
    enclosed = [
        abs(np.linalg.det(vertices[triangles]).sum()) / 6 for vertices, triangles in surfaces.values()
    ]
    return lambda: mesh_surfaces(surfaces), dict(zip(files, np.diff(enclosed, prepend=0), strict=True))


BUILT_IN = {case.__name__: case for case in (template, tumour, half_millimetre, shells)}
CASES = BUILT_IN | {case.__name__: case for case in (colin27, openmeeg)}


def row(name: str, data: Path) -> str:
    mesh_labels(LabelVolume(np.pad(np.ones((9, 9, 9), np.uint8), 1), np.eye(4), ("brain",)), 2)
    build, wanted = CASES[name](data)
    start = time.process_time()
    mesh = build()
    seconds = time.process_time() - start
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    quality, volumes = mesh_quality(mesh), tissue_volumes(mesh)
    errors = ", ".join(f"{tissue} {volumes[tissue] / volume - 1:+z.1%}" for tissue, volume in wanted.items())
    return (
        f"| {name} | {len(mesh.nodes):,} | {seconds:.1f} | {gigabytes:.1f} | {quality.min_shape:.2f} / "
        f"{quality.p1_shape:.2f} / {quality.median_shape:.2f} | {quality.sliver_share:.3%} | {errors} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path)
    parser.add_argument("cases", nargs="*", help=", ".join(CASES))
    arguments = parser.parse_args()
    available = CASES if arguments.data else BUILT_IN
    if unknown := set(arguments.cases) - set(available):
        parser.error(f"{', '.join(sorted(unknown))}: no such case, or it needs --data")
    print("| Case | Nodes | CPU s | Peak GB | Shape: least / 1% / median | Slivers | Error in volume |")
    print("|---|---|---|---|---|---|---|")
    for name in arguments.cases or available:
        with ProcessPoolExecutor(1) as process:
            print(process.submit(row, name, arguments.data).result(), flush=True)


if __name__ == "__main__":
    main()
