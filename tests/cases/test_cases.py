from itertools import pairwise

import pytest

from pme_nb import Gaussian, PMEError, cases


@pytest.mark.slow
def test_the_check_of_the_preprint():
    report = cases.check_preprint()
    assert all(verdict.status != "undecided" for verdict in report.values())
    refuted = {label.split(":")[0] for label, verdict in report.items() if not verdict}
    assert refuted == {"Theorem 1", "Text after Table 3", "Table 4, model as printed", "Figure 3", "Ishigami"}
    for label, following in pairwise(report):
        assert report[label] or (following.endswith("(our reading)") and report[following])


def test_a_sample_keeps_every_output_and_every_input():
    runs = cases.Case("", {"u": "a", "v": "2*b"}, Gaussian(["a", "b"])).sample(3)
    assert runs["u"].equals(runs["a"]) and runs["v"].equals(2 * runs["b"])
    with pytest.raises(PMEError, match="Rename that input"):
        cases.Case("", "2*Y + b", Gaussian(["Y", "b"])).sample(3)
