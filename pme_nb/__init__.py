"""Shapley effects and proportional marginal effects (PME) for models with dependent inputs.

The names in `__all__`, `pme_nb.cases` and the command line are public. Everything else is private.
"""

from pme_nb.api.estimate import estimate
from pme_nb.api.exact import exact
from pme_nb.api.external import read_outputs, write_design
from pme_nb.api.from_data import from_data
from pme_nb.api.verify import verify, verify_all
from pme_nb.games.allocations import (
    harsanyi_dividends,
    proportional_values,
    random_order_values,
    shapley_interactions,
    shapley_values,
    weighted_shapley_values,
)
from pme_nb.games.game import Game
from pme_nb.laws.copula import GaussianCopula
from pme_nb.laws.density.law import Density
from pme_nb.laws.dirichlet import Dirichlet
from pme_nb.laws.discrete import Discrete
from pme_nb.laws.gaussian import Gaussian
from pme_nb.laws.joint import Independent, Joint
from pme_nb.results.comparison import compare
from pme_nb.results.result import Result, load
from pme_nb.support.errors import NoClosedForm, PMEError, TooLarge
from pme_nb.trials.convergence import convergence
from pme_nb.widgets.calls import explore, explore_data, workbench

__all__ = [
    "Density",
    "Dirichlet",
    "Discrete",
    "Game",
    "Gaussian",
    "GaussianCopula",
    "Independent",
    "Joint",
    "NoClosedForm",
    "PMEError",
    "Result",
    "TooLarge",
    "compare",
    "convergence",
    "estimate",
    "exact",
    "explore",
    "explore_data",
    "from_data",
    "harsanyi_dividends",
    "load",
    "proportional_values",
    "random_order_values",
    "read_outputs",
    "shapley_interactions",
    "shapley_values",
    "verify",
    "verify_all",
    "weighted_shapley_values",
    "workbench",
    "write_design",
]
