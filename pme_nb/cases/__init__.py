"""The models of Herin, Il Idrissi, Chabridon and Iooss, "Proportional marginal effects for global
sensitivity analysis" (preprint).

Each case has a `model` and its `inputs`, and unpacks into them:

>>> from pme_nb import exact
>>> exact(*shapley_joke).pme.to_dict()
{'x1': 1, 'x2': 0}
"""

from pme_nb.cases.analytical import (
    exogenous_input,
    interaction_as_printed,
    interaction_as_tabulated,
    ishigami,
    shapley_joke,
    unbalanced,
)
from pme_nb.cases.case import Case
from pme_nb.cases.check import check_preprint
from pme_nb.cases.figures import plot_ishigami, plot_orderings, plot_pairs
from pme_nb.cases.robot import TABLE_5, robot_arm

__all__ = [
    "TABLE_5",
    "Case",
    "check_preprint",
    "exogenous_input",
    "interaction_as_printed",
    "interaction_as_tabulated",
    "ishigami",
    "plot_ishigami",
    "plot_orderings",
    "plot_pairs",
    "robot_arm",
    "shapley_joke",
    "unbalanced",
]
