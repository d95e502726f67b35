"""The verdicts on the preprint, summed up for a reader."""

import textwrap

from pme_nb.proofs.verdict import Report

# For the start of some claims' labels, what it means if they are refuted.
_CORRECTIONS = {
    "Table 4, model as printed": (
        "Table 4 belongs to the model x1 + (1 - alpha)*x2 + x1*x2. The model that is printed above it has "
        "alpha*x1*x2 as its last term, and other indices."
    ),
    "Figure 3": "In Figure 3, the Shapley effect of x1 rises with alpha only if rho >= 0.",
    "Theorem 1": (
        "Theorem 1 calls the PME continuous, but they can jump where two inputs become perfectly correlated. "
        "Its formula is sound."
    ),
    "Text after Table 3": "A sentence after Table 3 says that the PME favour x3, where they favour x2.",
    "Ishigami": "In the Ishigami case, rho is called a correlation but is used as a covariance.",
}

_WIDTH = 80


def summary_of(report: Report) -> str:
    """How many claims are proved, and a numbered correction for each place at which some are not."""
    findings = []
    for label, verdict in report.items():
        if not verdict:
            places = [place for place in _CORRECTIONS if label.startswith(place) and verdict.status == "refuted"]
            findings.append(_CORRECTIONS[places[0]] if places else f"{label}: {verdict.status}.")
    corrections = list(dict.fromkeys(findings))
    opening = f"{len(report) - len(findings)} of {len(report)} checks of the preprint are proved."
    lines = [f"{opening} The others come down to {len(corrections)} corrections:" if corrections else opening]
    lines += [f"{number}. {text}" for number, text in enumerate(corrections, 1)]
    first, *others = lines
    return "\n".join(
        [textwrap.fill(first, _WIDTH), *(textwrap.fill(own, _WIDTH, subsequent_indent="   ") for own in others)]
    )
