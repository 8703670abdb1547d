"""The commands that simulate a study."""

from femstim.api.result import returns_result
from femstim.jobs import compare as compare_job
from femstim.jobs import simulate as simulate_job

simulate = returns_result(simulate_job.simulate)
compare = returns_result(compare_job.compare)
