import numpy as np
import pytest
from pytest import approx
from sklearn.decomposition import FastICA

from femstim.errors import FemstimWarning, InputError
from femstim.signals.fastica import ALGORITHMS, NONLINEARITIES, FastIca, separate
from femstim.signals.ica import independent_components

COUNT = 6000
MIXING = np.array([[1, 0.6, -0.4], [0.5, -1, 0.3], [0.2, 0.7, 1], [-0.8, 0.1, 0.5]])


def planted(nonlinearity="tanh"):
    """Skewness cannot see a symmetric source, so it gets lopsided ones."""
    random = np.random.default_rng(0)
    if nonlinearity == "skew":
        return np.array([random.gamma(shape, size=COUNT) for shape in (0.5, 1, 2)])
    return np.array([random.laplace(size=COUNT), random.uniform(size=COUNT), np.sin(0.3 * np.arange(COUNT))])


def worst_match(found, truth):
    return np.abs(np.corrcoef(found, truth)[: len(found), len(found) :]).max(axis=0).min()


def unmixed(samples, **options):
    found = separate(samples, 3, 0, FastIca(**options))
    assert found.converged
    return found.unmixing @ samples


@pytest.mark.parametrize("how", [{}, {"stabilize": True}, {"step": 0.3}])
@pytest.mark.parametrize("nonlinearity", NONLINEARITIES)
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_method_recovers_planted_sources(algorithm, nonlinearity, how):
    sources, method = planted(nonlinearity), FastIca(algorithm, nonlinearity, **how)
    found = independent_components(MIXING @ sources, 1000, method=method)
    assert found.converged
    assert worst_match(found.sources, sources) > 0.98


@pytest.mark.parametrize("stabilize", [False, True])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"nonlinearity": "tanh"}, {"fun": "logcosh"}),
        ({"tanh_constant": 2}, {"fun": "logcosh", "fun_args": {"alpha": 2}}),
        ({"nonlinearity": "gauss"}, {"fun": "exp"}),
        ({"nonlinearity": "pow3"}, {"fun": "cube"}),
    ],
)
def test_it_agrees_with_scikit_learn(ours, theirs, algorithm, stabilize):
    samples = MIXING @ planted()
    model = FastICA(3, algorithm=algorithm, tol=1e-12, random_state=0, **theirs)
    found = unmixed(samples, algorithm=algorithm, stabilize=stabilize, tolerance=1e-12, **ours)
    assert (
        worst_match(found, model.fit_transform(samples.T).T) > 1 - 1e-9
    )  # two nonlinearities differ by 1e-6


@pytest.mark.parametrize("name", NONLINEARITIES)
def test_each_slope_is_the_derivative_of_its_nonlinearity(name):
    method, values = FastIca(tanh_constant=1.5, gauss_constant=0.7), np.linspace(-1, 2, 50)
    above, below = (method.contrast(name, values + shift)[0] for shift in (1e-6, -1e-6))
    assert method.contrast(name, values)[1] == approx(np.mean(above - below) / 2e-6)


def test_the_constant_of_gauss_is_a2():
    assert FastIca(gauss_constant=3).contrast("gauss", np.array([2.0]))[0] == approx([2 * np.exp(-6)])


def test_fine_tuning_ends_where_the_second_nonlinearity_would():
    samples, tight = MIXING @ planted(), {"tolerance": 1e-12}
    first, second = (unmixed(samples, nonlinearity=name, **tight) for name in ("pow3", "gauss"))
    tuned = unmixed(samples, nonlinearity="pow3", fine_tune="gauss", **tight)
    assert 1 - worst_match(tuned, second) < 1e-9 < 1e-6 < 1 - worst_match(tuned, first)


def test_the_stabilized_step_settles_where_the_plain_one_swings():
    def settled(**how):
        noises = (np.random.default_rng(seed).normal(size=(4, 300)) for seed in range(12))
        return sum(separate(noise, 4, 0, FastIca(iterations=200, **how)).converged for noise in noises)

    assert settled() < settled(stabilize=True) == 12


def test_too_few_iterations_are_reported_and_a_loose_tolerance_needs_fewer():
    samples = MIXING @ planted()
    with pytest.warns(FemstimWarning, match="did not settle in 4 iterations.*more `iterations`"):
        found = independent_components(samples, 1000, method=FastIca(iterations=4, tolerance=1e-12))
    assert not found.converged
    assert separate(samples, 3, 0, FastIca(iterations=4, tolerance=0.1)).converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "defl"}, 'Did you mean "deflation"'),
        ({"fine_tune": "cosh"}, "`fine_tune`.*tanh, pow3"),
        ({"step": 0}, "step=0 must be a number from 0.001 to 1"),
        ({"tolerance": float("nan")}, "tolerance=nan must be"),
        ({"iterations": 2.5}, "a whole number"),
    ],
)
def test_a_bad_option_is_named_with_its_valid_form(options, message):
    with pytest.raises(InputError, match=message):
        FastIca(**options)
