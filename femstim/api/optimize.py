"""``femstim optimize`` and ``femstim demo`` as functions."""

from femstim.api.result import returns_result
from femstim.jobs import demo as nine_cases
from femstim.jobs.optimize import run

optimize_study = returns_result(run.optimize_study)
demo = returns_result(nine_cases.demo)
