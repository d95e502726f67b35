"""One progress bar for notebooks and terminals, which appears only when work turns out to be long."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from pme_nb.support.front_end import is_at_terminal, is_in_kernel
from pme_nb.support.threads import in_this_context

if TYPE_CHECKING:
    from tqdm import tqdm

# Work that ends sooner than this shows no bar, which would only flicker.
_DELAY_SECONDS = 2.0

_TICK_SECONDS = 0.5

# The least time between two drawings of a bar. A log keeps every one, so it gets fewer.
_REDRAW_SECONDS = 0.1
_REDRAW_SECONDS_IN_LOG = 5.0

_LEAST_ABBREVIATED = 100_000  # larger counts are shown as 1.05M


@contextmanager
def progress_bar(total: int, unit: str, shown: bool, stage: str = "", layout: str | None = None) -> Iterator[tqdm]:
    """A bar that counts up to `total` of `unit`, such as "runs", and is silent unless `shown`.

    Call its `update` as work is done. A thread keeps its clock going in between. It vanishes at the end of the block.
    `layout` is tqdm's `bar_format`.
    """
    from tqdm.auto import tqdm  # imported late, because in a notebook it loads ipywidgets

    is_done = threading.Event()

    def tick() -> None:
        while not is_done.wait(_TICK_SECONDS):
            bar.update(0)

    with tqdm(
        desc=stage,
        total=total,
        unit=f" {unit}",
        unit_scale=total >= _LEAST_ABBREVIATED,
        bar_format=layout,
        delay=_DELAY_SECONDS,
        miniters=0,
        mininterval=_REDRAW_SECONDS if is_in_kernel() or is_at_terminal() else _REDRAW_SECONDS_IN_LOG,
        smoothing=0,
        leave=False,
        disable=not shown,
    ) as bar:
        if not shown:
            yield bar
            return
        clock = threading.Thread(target=in_this_context(tick), daemon=True)
        clock.start()
        try:
            yield bar
        finally:
            is_done.set()
            clock.join()


class Stages(ExitStack):
    """A bar for work in `count` named stages, for a `with` block."""

    def __init__(self, count: int, shown: bool) -> None:
        super().__init__()
        self._bar = self.enter_context(progress_bar(count, "stages", shown, layout="{desc} |{bar}| {elapsed}"))
        self._begun = 0

    def begin(self, stage: str) -> None:
        """Say what is being done from now on, such as "Fitting the law"."""
        self._bar.set_description_str(f"{stage}: stage {self._begun + 1} of {self._bar.total}", refresh=False)
        self._bar.update(min(self._begun, 1))  # the stage before is done
        self._begun += 1
