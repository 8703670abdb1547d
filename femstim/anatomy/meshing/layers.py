"""The order in which a volume's tissues are cut out."""

import numpy as np
import scipy

from femstim.anatomy.meshing.voxels import INNER_AIR, Voxels
from femstim.anatomy.tissues import BONE, PATHOLOGY

# From the skin inward. A layer's two boundaries are cut separately, so it survives however thin it is.
_LAYERS = (
    ("scalp", "fat", "muscle", "cartilage", "eyes"),
    BONE,
    ("csf", "blood"),
    ("gray", "brain"),
    ("white",),
    *((tissue,) for tissue in PATHOLOGY),
)
SOFT, CRANIAL = _LAYERS[0], ("csf", "gray", "brain", "white", *PATHOLOGY)
NEAR_BRAIN = 20.0  # mm; the mesh is coarser in what lies further from it


def layers_of(voxels: Voxels) -> list[list[str]]:
    """The volume's tissues in layers from the skin inward, with each layer's largest tissue first.

    A tissue of unknown name is a layer of its own, placed by its shallowest parts. Air inside the head
    goes with the bone: a thin sheet of either one keeps the scalp from the CSF.
    """
    volumes = voxels.volume.tissue_volumes
    by_size = sorted(set(volumes) - {INNER_AIR}, key=lambda tissue: (-volumes[tissue], tissue))
    layers = [layer for known in _LAYERS if (layer := [tissue for tissue in by_size if tissue in known])]
    others = [tissue for tissue in by_size if _unknown(tissue)]
    if others:
        sample = voxels.volume.thinned(2.0)
        solid = np.pad(sample.labels > 0, 1)
        depths = scipy.ndimage.distance_transform_edt(solid, sample.spacing)[1:-1, 1:-1, 1:-1]

        def depth(layer: list[str]) -> float:
            found = depths[sample.within(layer)]
            return float(np.percentile(found, 10)) if len(found) else np.inf

        known_depths = [depth(layer) for layer in layers]
        for tissue in others:
            own = depth([tissue])
            place = next((k for k, other in enumerate(known_depths) if other > own), len(layers))
            layers.insert(place, [tissue])
            known_depths.insert(place, own)
    if INNER_AIR in volumes:
        bone = next((layer for layer in layers if layer[0] in BONE), None)
        if bone is None:
            layers.insert(1, [INNER_AIR])
        else:
            bone.append(INNER_AIR)
    return layers


def barrier_of(layers: list[list[str]]) -> list[str]:
    """The layer of bone. Where no name says which that is, the one of unknown name under the outermost."""
    bone = [layer for layer in layers if layer[0] in BONE]
    unknown = [layer for layer in layers[1:2] if _unknown(layer[0])]
    return next(iter(bone + unknown), [])


def draft_names(layers: list[list[str]]) -> list[str]:
    """What a draft's labels index."""
    return ["air", *(tissue for layer in layers for tissue in layer)]


def _unknown(tissue: str) -> bool:
    return tissue != INNER_AIR and not any(tissue in known for known in _LAYERS)
