"""Names for what a user may pass, shared by the public calls. `ModelLike` and `LawLike` stand beside their classes."""

import os
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, TypeAlias

import numpy as np
import sympy as sp

# The name of an input or a parameter. A symbol stands for its name.
Name: TypeAlias = str | sp.Symbol

# A number, formula text or a SymPy expression.
FormulaLike: TypeAlias = str | int | float | Fraction | Decimal | np.integer | np.floating | sp.Expr

# A value for each parameter, by `Name`. Keys are typed `Any` because a mapping is invariant in them.
ParameterValues: TypeAlias = Mapping[Any, FormulaLike]

# The low and high end for each parameter, by `Name`.
ParameterRanges: TypeAlias = Mapping[Any, tuple[FormulaLike, FormulaLike]]

# Inputs that play as one: a dict from each group's name to its inputs, or a list of lists.
GroupsLike: TypeAlias = Mapping[str, Iterable[Name]] | Iterable[Iterable[Name]]

Arithmetic: TypeAlias = Literal["auto", "exact", "float"]

IndexName: TypeAlias = Literal["shapley", "pme", "first_order", "total"]

PathLike: TypeAlias = str | os.PathLike[str]

SeedLike: TypeAlias = int | np.integer | np.random.Generator

# What tells one output of a model from the others: its name, its time, or else its position.
OutputLabel: TypeAlias = str | int | float
