"""Gain matrices: a NumPy archive, and MNE's forward solution."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from femstim.anatomy.landmarks import Landmarks
from femstim.arrays import Floats
from femstim.fem.space import MM
from femstim.sources.forward import ForwardModel
from femstim.sources.spaces import SourceSpace

FORMAT, VERSION = "femstim-gain", 1


def write_gain(path: Path, forward: ForwardModel, sources: SourceSpace, gain: Floats) -> None:
    """``gain_V_per_Am`` is (electrodes, sources, 3), from the (sources, 3, electrodes) of the model."""
    arrays: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "electrodes": forward.names,
        "electrode_positions_mm": forward.positions,
        "source_positions_mm": sources.positions,
        "gain_V_per_Am": gain.transpose(2, 0, 1),
    }
    if sources.normals is not None:
        arrays |= {"source_normals": sources.normals, "source_areas_mm2": sources.areas}
    np.savez(path, **arrays)


def write_mne_forward(path: Path, forward: ForwardModel, sources: SourceSpace) -> None:
    import mne

    mne.write_forward_solution(path, mne_forward(forward, sources), verbose="error")


def mne_forward(forward: ForwardModel, sources: SourceSpace) -> Any:
    """An ``mne.Forward`` with free orientations, on a discrete source space that keeps the normals.

    The head's own frame is its MRI frame. Its head frame follows the landmarks, where there are any.
    Its positions are in metres and its gains in V per A·m, as MNE has them.

    >>> import femstim as fs
    >>> head = fs.load_head(shells={"brain": 78, "skull": 86, "scalp": 92}, mesh_size=15)
    >>> model = fs.forward_model(fs.lead_field(head, fs.cap("10-20")))
    >>> fs.mne_forward(model, fs.cortical_sources(head, 100))["sol"]["data"].shape
    (19, 300)
    """
    import mne
    from mne.io.constants import FIFF

    count = len(sources.positions)
    to_head = mne.transforms.Transform("mri", "head", _head_frame(forward.head.landmarks))
    normals = np.tile([0.0, 0.0, 1.0], (count, 1)) if sources.normals is None else sources.normals
    spaces = mne.setup_volume_source_space(
        pos={"rr": sources.positions * MM, "nn": normals.copy()}, verbose="error"
    )
    mne.transform_surface_to(spaces[0], "head", to_head, copy=False)
    turned = to_head["trans"][:3, :3] @ forward.gain(sources)
    matrix = np.ascontiguousarray(turned.reshape(3 * count, -1).T)
    names = list(forward.names)
    info = mne.Info(
        chs=_channels(names, mne.transforms.apply_trans(to_head, forward.positions * MM)),
        ch_names=names,
        nchan=len(names),
        comps=[],
        bads=[],
        dev_head_t=mne.transforms.Transform("meg", "head"),
        mri_head_t=to_head,
        mri_file=forward.head.name.encode("ascii", "replace").decode(),
        mri_id=None,
        meas_file="femstim",
        meas_id=None,
    )
    return mne.Forward(
        sol={"data": matrix, "nrow": len(names), "ncol": 3 * count, "row_names": [*names], "col_names": []},
        _orig_sol=matrix.copy(),
        sol_grad=None,
        _orig_sol_grad=None,
        source_ori=FIFF.FIFFV_MNE_FREE_ORI,
        _orig_source_ori=FIFF.FIFFV_MNE_FREE_ORI,
        surf_ori=False,
        coord_frame=FIFF.FIFFV_COORD_HEAD,
        nsource=count,
        nchan=len(names),
        info=info,
        src=spaces,
        source_rr=spaces[0]["rr"].copy(),
        source_nn=np.tile(np.eye(3), (count, 1)),
        mri_head_t=to_head,
    )


def _head_frame(landmarks: Landmarks | None) -> Floats:
    import mne

    if landmarks is None:
        return np.eye(4)
    nasion, _, left, right = landmarks.points * MM
    return mne.transforms.get_ras_to_neuromag_trans(nasion, left, right)


def _channels(names: Sequence[str], positions: Floats) -> list[Any]:
    import mne

    channels = mne.create_info(names, 1.0, "eeg", verbose="error")["chs"]
    for channel, position in zip(channels, positions, strict=True):
        channel["loc"][:] = np.pad(position, (0, 9))
    return list(channels)
