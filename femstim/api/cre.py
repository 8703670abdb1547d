"""``femstim cre`` as functions."""

from femstim.api.result import returns_result
from femstim.jobs.cre import apply, design, evaluate, weights

cre_weights = returns_result(weights.cre_weights)
cre_design = returns_result(design.cre_design)
cre_evaluate = returns_result(evaluate.cre_evaluate)
cre_apply = returns_result(apply.cre_apply)
