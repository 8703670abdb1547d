"""``femstim sources`` as functions."""

from femstim.api.result import returns_result
from femstim.jobs.sources import circle, conductivity, forward, localize

sources_forward = returns_result(forward.sources_forward)
sources_localize = returns_result(localize.sources_localize)
sources_conductivity = returns_result(conductivity.sources_conductivity)
sources_circle = returns_result(circle.sources_circle)
