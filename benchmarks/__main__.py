"""Run every benchmark, or those named, and print Markdown tables. The exit code is 1 if a target is missed."""

import sys
from importlib import import_module

SUITES = (
    "closed_forms",
    "estimators",
    "simulators",
    "outputs",
    "many_inputs",
    "widgets",
    "given_data",
    "table_speed",
    "scale",
    "rivals",
    "limits",
)


def main(chosen: list[str]) -> int:
    if unknown := set(chosen) - set(SUITES):
        sys.exit(f"Unknown benchmarks: {', '.join(sorted(unknown))}. The choices are: {', '.join(SUITES)}.")
    missed = 0
    for suite in chosen or SUITES:
        print(f"\n## {suite}\n\n| Work | Measured | Target |\n| --- | --- | --- |", flush=True)
        for figure in import_module(f"benchmarks.{suite}").run():
            miss = figure.met is not None and not figure.met
            print(f"| {figure.work} | {figure.measured} | {figure.target}{', **missed**' * miss} |", flush=True)
            missed += miss
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
