"""One progress bar for notebooks and terminals, which appears only when work turns out to be long."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tqdm import tqdm

# Work that ends sooner than this shows no bar, which would only flicker.
_DELAY_SECONDS = 2


def progress_bar(total: int, unit: str, shown: bool) -> tqdm:
    """Make a bar that counts up to `total` of `unit`, such as "runs", and is silent unless `shown`.

    Use it in a `with` block, and call its `update` as work is done. It vanishes at the end of the block.
    """
    from tqdm.auto import tqdm  # imported late, because in a notebook it loads ipywidgets

    return tqdm(total=total, unit=f" {unit}", unit_scale=True, delay=_DELAY_SECONDS, leave=False, disable=not shown)


class Stages:
    """A bar for work in `count` named stages, for a `with` block."""

    def __init__(self, count: int, shown: bool) -> None:
        self._bar = progress_bar(count, "stages", shown)

    def __enter__(self) -> Stages:
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def begin(self, stage: str) -> None:
        """Say what is being done from now on, such as "Fitting the law"."""
        self._bar.set_description_str(stage, refresh=False)
        self._bar.update()
