"""Print a result as text, LaTeX or JSON. With several outputs, the sum comes first and then each output."""

import json

from pme_nb.results.result import Result


def print_tables(result: Result, as_latex: bool) -> None:
    """Print the table of a result, and those of its outputs if it has several."""
    results = [result, *result.outputs.values()] if len(result.outputs) > 1 else [result]
    print("\n\n".join(each.to_latex() if as_latex else each.to_text() for each in results))


def print_json(result: Result) -> None:
    """Print an estimate as one JSON object. Several outputs have an object each, under `outputs` by label."""
    document = _document(result)
    if len(result.outputs) > 1:
        document["outputs"] = {label: _document(output) for label, output in result.outputs.items()}
    print(json.dumps(document, indent=2))


def _document(result: Result) -> dict[str, object]:
    """Each column of the result's table as an object keyed by input, and then how it was made."""
    return {
        **result.to_frame().to_dict(),
        "method": result.method,
        "evaluations": result.evaluations,
        "seed": result.seed,
        "level": result.level,
        "variance": result.variance,
        "exogenous": result.exogenous,
        "notes": result.notes,
        "diagnostics": dict(result.diagnostics),
    }
