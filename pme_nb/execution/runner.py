"""Run a model on a batch of rows, and say which row went wrong."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from pme_nb.execution.answers import BadAnswer, outputs_of_batch, outputs_of_row
from pme_nb.execution.isolation import RefusesBatches, isolate_failures
from pme_nb.models.attempts import ADVICE_TO_SKIP, Attempt, FailurePolicy, Status, joined
from pme_nb.models.input_types import InputTypes
from pme_nb.models.model import FunctionModel, Model
from pme_nb.models.outputs import Outputs
from pme_nb.support.errors import PMEError, listing, shorten

# The estimators sum squares of outputs. Those of 1e140 leave room for that below the largest float, about 1e308.
# It is a NumPy double so that a comparison with outputs in single precision does not overflow.
LARGEST_OUTPUT = np.float64(1e140)

# How much an error message shows of the model's own error.
_ERROR_CHARACTERS_SHOWN = 200


@dataclass(frozen=True)
class Runner:
    """A model that gives finite outputs for each row, or else raises a `PMEError` or skips the row, by its `policy`.

    A user's function gets a copy of the rows, since it may change them. With `frame` it gets them by name, and unless
    `vectorized` one at a time.
    """

    model: Model
    inputs: InputTypes
    vectorized: bool = True
    frame: bool = False
    policy: FailurePolicy = field(default_factory=FailurePolicy)

    def __call__(self, x: np.ndarray) -> Attempt:
        if not isinstance(self.model, FunctionModel):
            return self._checked(self._read_batch(self.model(x), x), x)
        if not self.vectorized:
            return joined([self._run_row(row) for row in x])
        if len(x) > 1 and len(x) == x.shape[1]:
            # On a square array, a function that was written for one row would return the right shape by accident.
            return joined([self(half) for half in np.array_split(x, 2)])
        attempt = self._run_batch(x)
        if len(x) == 1 or attempt.status[0] != Status.EXCEPTION:
            return attempt
        try:
            return isolate_failures(self._run_batch, x)
        except RefusesBatches as error:
            raise PMEError(f"{error} Mend it, or pass batch_size=1.{self._advice(x[0])}") from None

    def _run_batch(self, x: np.ndarray) -> Attempt:
        """If the model raises and failures are skipped, all rows are marked as failed."""
        try:
            answer = self._answer_for_batch(x)
        except Exception as error:
            if not self.policy.skip:
                raise self._error_with_row(error, x) from error
            return Attempt.without_outputs(len(x), Status.EXCEPTION, f"raised {describe_error(error)}")
        return self._checked(self._read_batch(answer, x), x)

    def _run_row(self, row: np.ndarray) -> Attempt:
        try:
            answer = self._answer_for_row(row)
        except Exception as error:
            detail = f"raised {describe_error(error)}"
            if not self.policy.skip:
                # These are what a name does to an array. Any other error is not worth another run of a costly model.
                advice = self._advice_on_names(row) if isinstance(error, IndexError | AttributeError) else ""
                raise self._failure(detail, row, advice or self._advice_on_arguments()) from error
            return Attempt.without_outputs(1, Status.EXCEPTION, detail)
        if answer is None:
            return self._unless_failed(Attempt.without_outputs(1, Status.NAN, "returned None"), row[None])
        try:
            outputs = outputs_of_row(answer)
        except BadAnswer as error:
            raise PMEError(f"{error} That was on the row {self.inputs.describe(row)}.") from None
        return self._checked(outputs, row[None])

    def _answer_for_batch(self, x: np.ndarray) -> object:
        return self.model(self.inputs.frame(x) if self.frame else np.array(x, order="C"))

    def _answer_for_row(self, row: np.ndarray) -> object:
        return self.model(self.inputs.series(row) if self.frame else row.copy())

    def _read_batch(self, answer: object, x: np.ndarray) -> Outputs:
        try:
            return outputs_of_batch(answer, len(x))
        except BadAnswer as error:
            raise PMEError(f"{error} The first row was {self.inputs.describe(x[0])}.{self._advice(x[0])}") from None

    def _checked(self, outputs: Outputs, x: np.ndarray) -> Attempt:
        attempt = self._unless_failed(Attempt.of(outputs, self.policy.codes), x)
        too_large = np.abs(attempt.outputs.values) > LARGEST_OUTPUT
        if too_large.any():
            row = self.inputs.describe(x[too_large.any(axis=1).argmax()])
            raise PMEError(
                f"The output is too large to be squared on the row {row}. Rescale it, or pass it as missing= if it "
                "marks a failure."
            )
        return attempt

    def _unless_failed(self, attempt: Attempt, x: np.ndarray) -> Attempt:
        if not self.policy.skip and attempt.status.any():
            position, detail = attempt.first_failure
            raise self._failure(detail, x[position])
        return attempt

    def _failure(self, detail: str, row: np.ndarray, advice: str = "") -> PMEError:
        return PMEError(f"The model {detail} on the row {self.inputs.describe(row)}.{advice or ' ' + ADVICE_TO_SKIP}")

    def _error_with_row(self, error: Exception, x: np.ndarray) -> PMEError:
        """Bisect a batch that raised `error` down to one row that raises, and name that row."""
        is_known_to_raise = True
        while len(x) > 1:
            first_half, second_half = np.array_split(x, 2)
            is_known_to_raise = self._raises(first_half)
            x = first_half if is_known_to_raise else second_half
        detail = f"raised {describe_error(error)}"
        advice = self._advice(x[0])
        if is_known_to_raise or self._raises(x):
            return self._failure(detail, x[0], advice)
        return PMEError(
            f"The model {detail} on a batch, but not again on its single rows, such as "
            f"{self.inputs.describe(x[0])}.{advice} {ADVICE_TO_SKIP}"
        )

    def _advice(self, row: np.ndarray) -> str:
        """A sentence that recommends `vectorized=False` or `frame=True`, if the model takes this row that way."""
        if self.vectorized and _works(lambda: outputs_of_row(self._answer_for_row(row))):
            return " It works on one row at a time, so try vectorized=False."
        return self._advice_on_names(row) or self._advice_on_arguments()

    def _advice_on_arguments(self) -> str:
        """A sentence on how to wrap a function that needs more than one argument."""
        needed = self.model.needed_arguments if isinstance(self.model, FunctionModel) else 1
        if needed <= 1:
            return ""
        advice = f" It needs {needed} arguments, but a model gets all its inputs in one array."
        if needed != len(self.inputs.names):
            return f"{advice} Wrap it in a function of that array."
        unpacked = "*x.to_numpy().T" if self.frame else "*x.T"
        return f"{advice} If they are {listing(self.inputs.names)}, in this order, pass lambda x: model({unpacked})."

    def _advice_on_names(self, row: np.ndarray) -> str:
        by_name = replace(self, frame=True)
        if self.frame:
            return ""
        if self.vectorized:
            works = _works(lambda: outputs_of_batch(by_name._answer_for_batch(row[None]), 1))
        else:
            works = _works(lambda: outputs_of_row(by_name._answer_for_row(row)))
        return " It works on inputs by name, so try frame=True." if works else ""

    def _raises(self, x: np.ndarray) -> bool:
        try:
            self._answer_for_batch(x)
        except Exception:
            return True
        return False


def describe_error(error: Exception) -> str:
    """Return an exception's type and the start of its text, for a message."""
    return f"{type(error).__name__} ({shorten(error, _ERROR_CHARACTERS_SHOWN)})"


def _works(run: Callable[[], Outputs]) -> bool:
    try:
        return bool(np.isfinite(run().values).all())
    except Exception:
        return False
