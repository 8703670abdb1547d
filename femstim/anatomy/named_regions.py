"""The named regions that heads offer if they are in MNI space, or have a warp to it."""

import tomllib

import numpy as np

from femstim import resources
from femstim.anatomy.mesh import Mesh
from femstim.anatomy.mni import carried
from femstim.anatomy.regions import Box, Ellipsoid, Intersection, Region, Union
from femstim.anatomy.warp import Warp


def mni_regions(mesh: Mesh, warp: Warp | None = None) -> dict[str, Region]:
    """Left and right hand area, foot area and cerebellum, and the eyes, where the mesh has them."""
    if "gray" not in mesh.tissues:
        return {}
    recipe = tomllib.loads((resources.folder("meshes") / "mni_regions.toml").read_text(encoding="utf-8"))
    regions: dict[str, Region] = {}
    for name, entry in recipe.items():
        halves = {}
        for side, sign in (("left", -1), ("right", 1)):
            hemisphere = Box(np.sort([[0, -999, -999], [sign * 999, 999, 999]], axis=0).astype(float))
            ellipsoid = Ellipsoid(np.multiply(entry["center"], (sign, 1, 1)), entry["radii"])
            halves[side] = carried(Intersection((ellipsoid, hemisphere)), warp)
        if name != "eye":
            regions |= {
                f"{side}_{name}": Region(half, tuple(entry["tissues"])) for side, half in halves.items()
            }
        elif "eyes" not in mesh.tissues:
            regions["eyes"] = Region(Union(tuple(halves.values())), tuple(entry["tissues"]))
    present = mesh.kept(
        "region",
        [region.fingerprint for region in regions.values()],
        lambda: {name: _has_tissue(mesh, region) for name, region in regions.items()},
    )
    return {name: region for name, region in regions.items() if present[name]}


def _has_tissue(mesh: Mesh, region: Region) -> bool:
    """A cropped head may lack a region. A sample of the elements is enough to tell."""
    assert region.shape is not None
    every = max(1, len(mesh.labels) // 100_000)
    wanted = [region.tissues is None or tissue in region.tissues for tissue in mesh.tissues]
    centroids = mesh.centroids_of(slice(None, None, every))[np.array(wanted)[mesh.labels[::every]]]
    low, high = region.shape.bounds
    near = centroids[((low < centroids) & (centroids < high)).all(axis=1)]
    return bool((region.shape.depth(near) > 1).any())
