"""Linear models of Gaussian inputs, in floats."""

from collections.abc import Sequence

import numpy as np

from pme_nb.closed_form.blocks import Block, blocks_of, check_size
from pme_nb.games.effects import Effects, effects_of
from pme_nb.laws.gaussian import Gaussian
from pme_nb.laws.law import InputLaw
from pme_nb.laws.matrices import entries, float_covariance
from pme_nb.models.model import LinearModel
from pme_nb.models.study import Study
from pme_nb.support import limits
from pme_nb.support.errors import PMEError, TooLarge

CONSTANT_MODEL = "The model is constant under this law: its variance is 0, so there is nothing to share."
ADVICE_FOR_MANY_INPUTS = 'Use groups, or sample orderings with estimate(..., method="orderings").'

# Below this condition number, inverting the correlation matrix leaves about ten digits. Above it, the slower
# Gram-Schmidt kernel works on a square root of the matrix, and loses only half as many.
_WELL_CONDITIONED = 1e6


class ConstantModel(PMEError):
    """The model has no variance to share. For one output among several, that is no error."""


def is_gaussian(law: InputLaw) -> bool:
    """Whether every independent part of `law` is a `Gaussian`."""
    return all(isinstance(component, Gaussian) for _, component in law.components)


def applies(study: Study) -> bool:
    """Whether the study has numeric coefficients and a numeric Gaussian law, either holding floats."""
    if not isinstance(study.model, LinearModel) or study.parameters or not is_gaussian(study.law):
        return False
    laws = _gaussians([law for _, law in study.law.components])
    return entries.holds_floats(study.model.coefficients) or any(law.holds_floats for law in laws)


def derive(coefficients: np.ndarray, study: Study) -> Effects:
    """The indices of a study for which `applies` holds."""
    blocks = blocks_of(study)
    for block in blocks:
        check_size(block, study, limits.FLOAT_BLOCK, ADVICE_FOR_MANY_INPUTS)
    standard_forms = [standardized(coefficients[block.inputs], block) for block in blocks]

    # Dividing by the largest coefficient keeps the squares within the range of floats.
    scale = max(np.abs(beta).max() for beta, _ in standard_forms)
    if scale == 0:
        raise ConstantModel(CONSTANT_MODEL)
    tables = []
    for block, (beta, corr) in zip(blocks, standard_forms, strict=True):
        tables.append(total_variances(beta / scale, corr, list(block.players.values())))

    variance = sum(table[-1] for table in tables)
    if variance == 0:
        raise ConstantModel(CONSTANT_MODEL)
    for table in tables:
        table /= variance  # in place, since a table can take hundreds of megabytes
    shares = [(list(block.players), table) for block, table in zip(blocks, tables, strict=True)]
    return effects_of(shares, study.players.names, float(variance * scale**2))


def standardized(coefficients: np.ndarray, block: Block) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients of a Gaussian block's standardized inputs, and their correlations. Units drop out here."""
    from scipy.linalg import block_diag

    deviations, correlations = zip(*(law.standardized for law in _gaussians(block.components)), strict=True)
    std = np.concatenate(deviations)
    corr = correlations[0] if len(correlations) == 1 else block_diag(*correlations)
    varies = std > 0
    return coefficients.astype(float) * std, corr * np.outer(varies, varies)


def total_variances(beta: np.ndarray, corr: np.ndarray, players: Sequence[Sequence[int]]) -> np.ndarray:
    """E Var[Y | the inputs outside A] for each coalition A, where Y = beta'X and X has the correlations `corr`."""
    from pme_nb.closed_form import linear_kernels

    # The kernels want each player's inputs side by side.
    order = [i for inputs in players for i in inputs]
    starts = np.cumsum([0, *map(len, players)])
    beta = beta[order]
    corr = corr[np.ix_(order, order)]

    root = float_covariance.square_root(corr)
    is_invertible = root.shape[1] == len(corr)
    too_many_for_gram_schmidt = len(players) > limits.SINGULAR_FLOAT_BLOCK
    if is_invertible and (too_many_for_gram_schmidt or np.linalg.cond(corr) < _WELL_CONDITIONED):
        return linear_kernels.regular_totals(beta, np.linalg.inv(corr), starts)
    if too_many_for_gram_schmidt:
        raise TooLarge(
            f"Too many inputs: {len(players)} with a singular covariance are past the limit of "
            f"{limits.SINGULAR_FLOAT_BLOCK}. Use groups, or leave out inputs that the others determine."
        )
    return linear_kernels.singular_totals(beta, np.ascontiguousarray(root), starts)


def _gaussians(laws: Sequence[InputLaw]) -> list[Gaussian]:
    return [law for law in laws if isinstance(law, Gaussian)]
