"""Names that stand for a set of channels: FIMALOF's configurations of 14, 19, 32 and 128."""

from collections.abc import Sequence

from femstim.errors import InputError
from femstim.signals.channels import site_key

_TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
_BETWEEN = "FC5 FC1 FC2 FC6 CP5 CP1 CP2 CP6 Oz"

# Each set's layouts. Makers differ in their caps of 32 and 128, so a recording may have any one of them.
CHANNEL_SETS: dict[str, tuple[list[str], ...]] = {
    "emotiv": (["AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4"],),
    "10-20": (_TEN_TWENTY.split(),),
    "cap-32": (
        f"{_TEN_TWENTY} {_BETWEEN} AF3 AF4 PO3 PO4".split(),  # BioSemi
        f"{_TEN_TWENTY} {_BETWEEN} FT9 FT10 TP9 TP10".split(),  # Brain Products
        f"{_TEN_TWENTY} {_BETWEEN} FT9 FT10 PO9 PO10".split(),  # EMOTIV Flex
    ),
    "cap-128": (
        [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)],  # BioSemi
        [f"E{number}" for number in range(1, 129)],  # EGI
    ),
}


def channel_set(name: str, channels: Sequence[str], types: Sequence[str]) -> list[str]:
    """The layout that these ``channels`` hold. Any 32 or 128 channels of EEG count as a cap of that size."""
    layouts, spelled = CHANNEL_SETS[name], {site_key(channel) for channel in channels}
    missing = [[site for site in layout if site_key(site) not in spelled] for layout in layouts]
    if [] in missing:
        return layouts[missing.index([])]
    eeg = [channel for channel, kind in zip(channels, types, strict=True) if kind == "eeg"]
    if name.startswith("cap-") and len(eeg) == len(layouts[0]):
        return eeg
    fewest = min(missing, key=len)
    listed = ", ".join(fewest[:8]) + (f" and {len(fewest) - 8} more" if len(fewest) > 8 else "")
    raise InputError(
        f'the recording lacks {listed} of the {len(layouts[0])} channels of "{name}". '
        f"Name the channels one by one. It has: {', '.join(channels)}"
    )
