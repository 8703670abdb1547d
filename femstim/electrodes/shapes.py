"""The outlines of electrodes, flat and centred on the origin, in mm."""

from dataclasses import dataclass

import numpy as np

from femstim.arrays import Floats
from femstim.errors import InputError


@dataclass(frozen=True)
class Disc:
    """Its ``diameter`` is in mm.

    >>> str(Disc(20))
    '20 mm disc'
    """

    diameter: float

    def __post_init__(self) -> None:
        _check_lengths(self.diameter)

    def __str__(self) -> str:
        return f"{self.diameter:g} mm disc"

    @property
    def area(self) -> float:
        return np.pi * self.diameter**2 / 4

    @property
    def width(self) -> float:
        """Across the narrowest part."""
        return self.diameter

    @property
    def reach(self) -> float:
        """From the centre to the farthest point."""
        return self.diameter / 2

    def depths(self, points: Floats) -> Floats:
        """(..., edges): how far inside each of the shape's edges the (..., 2) points lie."""
        return self.diameter / 2 - np.linalg.norm(points, axis=-1, keepdims=True)


@dataclass(frozen=True)
class Rectangle:
    """Its sides are in mm.

    >>> Rectangle(70, 50).area  # mm²
    3500
    """

    first: float  # runs from left to right at no rotation
    second: float

    def __post_init__(self) -> None:
        _check_lengths(self.first, self.second)

    def __str__(self) -> str:
        return f"{self.first:g} × {self.second:g} mm rectangle"

    @property
    def area(self) -> float:
        return self.first * self.second

    @property
    def width(self) -> float:
        return min(self.first, self.second)

    @property
    def reach(self) -> float:
        return float(np.hypot(self.first, self.second)) / 2

    def depths(self, points: Floats) -> Floats:
        half = np.array([self.first, self.second]) / 2
        return np.concatenate([half - points, half + points], axis=-1)


@dataclass(frozen=True)
class Ring:
    """Its diameters are in mm.

    >>> round(Ring(20, 10).area)  # mm²
    236
    """

    diameter: float
    inner_diameter: float

    def __post_init__(self) -> None:
        _check_lengths(self.diameter, self.inner_diameter)
        if self.diameter - self.inner_diameter < 0.01 * self.diameter:
            raise InputError(
                f"a ring's inner_diameter ({self.inner_diameter:g}) must be at least 1% less than its "
                f"diameter ({self.diameter:g})."
            )

    def __str__(self) -> str:
        return f"{self.inner_diameter:g} to {self.diameter:g} mm ring"

    @property
    def area(self) -> float:
        return np.pi * (self.diameter**2 - self.inner_diameter**2) / 4

    @property
    def width(self) -> float:
        return (self.diameter - self.inner_diameter) / 2

    @property
    def reach(self) -> float:
        return self.diameter / 2

    def depths(self, points: Floats) -> Floats:
        radius = np.linalg.norm(points, axis=-1)
        return np.stack([self.diameter / 2 - radius, radius - self.inner_diameter / 2], axis=-1)


Outline = Disc | Rectangle | Ring


def _check_lengths(*lengths: float) -> None:
    for length in lengths:
        if not 0.5 <= length <= 1000:
            raise InputError(f"an electrode's size is in mm, from 0.5 to 1000, and {length:g} is not.")
