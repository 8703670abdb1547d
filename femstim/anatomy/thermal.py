"""The default thermal properties of tissues. Their sources are in docs/heating.md."""

from dataclasses import dataclass, replace

from femstim.anatomy.tissues import folded


@dataclass(frozen=True)
class Thermal:
    thermal_conductivity: float  # W/m/K
    density: float  # kg/m³
    heat_capacity: float  # J/kg/K
    perfusion: float = 0.0  # W/m³/K that blood carries off
    metabolism: float = 0.0  # W/m³

    @property
    def storage(self) -> float:
        """J/m³/K."""
        return self.density * self.heat_capacity


GEL = Thermal(0.6, 1000, 4180)  # as water
RUBBER = Thermal(0.2, 1100, 1500)

_CSF = Thermal(0.573, 1007, 4096)
_WHITE = Thermal(0.481, 1041, 3583, 13_988, 4_498)
_COMPACT_BONE = Thermal(0.320, 1908, 1313, 1_207, 295)
_TUMOR = Thermal(0.57, 1056, 3700, 22_545, 7_250)

_DEFAULTS = {
    "white": _WHITE,
    "gray": Thermal(0.547, 1045, 3696, 50_477, 16_231),
    "brain": Thermal(0.513, 1046, 3630, 36_958, 11_884),
    "csf": _CSF,
    "skull": _COMPACT_BONE,
    "scalp": Thermal(0.372, 1109, 3391, 7_466, 1_827),
    "eyes": Thermal(0.59, 1005, 4047),
    "compact_bone": _COMPACT_BONE,
    "spongy_bone": Thermal(0.313, 1178, 2274, 2_237, 547),
    "blood": Thermal(0.52, 1050, 3617, 660_000),
    "muscle": Thermal(0.495, 1090, 3421, 2_535, 988),
    "cartilage": Thermal(0.49, 1100, 3568, 2_437, 594),
    "fat": Thermal(0.211, 911, 2348, 1_886, 461),
    "rubber": RUBBER,
    "saline": _CSF,
    "tumor": _TUMOR,
    "tumor_core": replace(_TUMOR, perfusion=0.0, metabolism=0.0),
    "edema": _WHITE,
    "cavity": _CSF,
    "stroke": _CSF,
    "titanium": Thermal(22, 4510, 523),
    "titanium_alloy": Thermal(6.7, 4430, 526),
    "steel": Thermal(16, 8000, 500),
    "platinum": Thermal(72, 21_450, 133),
    "peek": Thermal(0.25, 1300, 1340),
}


def default_thermal(tissue: str) -> Thermal | None:
    return _DEFAULTS.get(folded(tissue))
