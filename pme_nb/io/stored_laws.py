"""The law of a design whose analysis needs it. A few draws go with it, by which a law can be recognised."""

from typing import NamedTuple

import numpy as np

from pme_nb.io.formats import Record
from pme_nb.laws.draws import uniforms
from pme_nb.laws.law import InputLaw, law_from_record
from pme_nb.support.errors import PMEError
from pme_nb.symbolic.storage import FormulaReader, FormulaWriter

# Any change to a continuous law shows in one draw. A change of a tenth in a chance shows in this many, 99 times in 100.
_DRAWS = 48

# A law that is fitted again, or sampled on another machine, may give draws that differ by this share of their range.
_TOLERANCE = 1e-6


class StoredLaw(NamedTuple):
    """A law as it was read, which cannot sample if it was a Python object, and the draws `x` that it made from `u`."""

    law: InputLaw
    u: np.ndarray
    x: np.ndarray

    def checked(self, given: InputLaw | None) -> InputLaw:
        """Return the law that the user gave, or else the stored one, if it is the law of the design."""
        if given is not None:
            if not self._is_same(given):
                raise PMEError("inputs is not the law that the design was written for: the two give other draws.")
            return given
        try:
            is_whole = self._is_same(self.law)
        except PMEError:
            is_whole = False
        if not is_whole:
            raise PMEError(
                "The analysis of this design needs the law of its inputs, which its plan could not store. Pass the "
                "same law again, as read_outputs(..., inputs=law)."
            )
        return self.law

    def _is_same(self, law: InputLaw) -> bool:
        return bool((np.abs(law.sample(self.u) - self.x) <= _TOLERANCE * np.ptp(self.x, axis=0)).all())


def law_record(law: InputLaw) -> Record:
    """Describe a law without parameters."""
    writer = FormulaWriter()
    record = law.to_record(writer)
    u = uniforms(np.random.default_rng(0), _DRAWS, len(law.names))
    draws = {"u": u.tolist(), "x": law.sample(u).tolist()}
    return {"record": record, "nodes": writer.nodes, "programs": writer.programs, **draws}


def read_stored_law(record: Record) -> StoredLaw:
    """Read what `law_record` wrote. A damaged record may raise any error, so call this within `read_record`."""
    law = law_from_record(record["record"], FormulaReader(record["nodes"], record["programs"]))
    u, x = np.array([record["u"], record["x"]], dtype=float).reshape(2, -1, len(law.names))
    return StoredLaw(law, u, x)
