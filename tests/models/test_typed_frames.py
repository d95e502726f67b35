import numpy as np
import pytest
import sympy.stats
from scipy import stats

from pme_nb import Discrete, Gaussian, GaussianCopula, Independent, Joint
from pme_nb.laws.draws import uniforms
from tests.frames import typed_frame


@pytest.mark.parametrize(
    ("marginal", "is_integer"),
    [
        (stats.poisson(3), True),
        (stats.poisson(3, loc=0.5), False),
        (stats.bernoulli(0.3), True),
        (stats.randint(-2, 5), True),
        (stats.randint(0, 5_000), True),
        (stats.rv_discrete(values=([1.0, 4.0], [0.5, 0.5])), True),
        (stats.rv_discrete(values=([1, 2.5], [0.5, 0.5])), False),
        (stats.rv_discrete(values=(np.arange(2_000), np.full(2_000, 1 / 2_000))), True),
        (stats.rv_discrete(values=(np.arange(2_000) / 2, np.full(2_000, 1 / 2_000))), False),
        (stats.poisson_binom(np.full(40, 0.3)), True),
        (sympy.stats.Die("a", 6), True),
        (stats.uniform(), False),
    ],
)
def test_integer_inputs_are_those_with_whole_draws(marginal, is_integer):
    law = Independent({"a": marginal})
    draws = law.sample(uniforms(np.random.default_rng(0), 50, 1))
    assert (draws % 1 == 0).all() == is_integer
    assert list(law.integer_inputs) == (["a"] if is_integer else [])


def test_a_frame_has_integers_and_labels():
    table = Discrete(["soil", "floors", "depth"], {("sand", 1, 0.5): 0.3, ("clay", 2, 1): 0.7})
    law = Joint(Gaussian(["z"]), table, GaussianCopula({"u": stats.uniform(), "v": stats.expon()}, 0.5))
    x = law.sample(uniforms(np.random.default_rng(0), 20, 6))
    frame = typed_frame(x, law)
    assert list(law.integer_inputs) == ["floors"]
    assert frame["soil"].tolist() == [("sand", "clay")[int(code)] for code in x[:, 1]]
    assert frame["floors"].dtype == np.int64
    np.testing.assert_array_equal(frame.drop(columns="soil"), np.delete(x, 1, axis=1))
    frame.loc[:, "z"] = 0.0
    assert x[:, 0].all()
