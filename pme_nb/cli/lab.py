"""Open the notebooks in JupyterLab, on a copy that the user owns."""

import shutil
import sqlite3
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from pme_nb.support.doubts import warn
from pme_nb.support.errors import PMEError


def shipped_notebooks() -> Path:
    """The folder of the original notebooks. A wheel holds it inside the package, and a checkout beside it."""
    package = Path(__file__).parents[1]
    inside_package = package / "notebooks"
    if inside_package.is_dir():
        return inside_package
    return package.parent / "notebooks"


def copy_notebooks(folder: Path) -> list[Path]:
    """Copy the files that `folder` lacks, and list the notebooks there. A file that exists is never touched."""
    source = shipped_notebooks()
    try:
        for file in source.rglob("*"):
            target = folder / file.relative_to(source)
            is_autosave = ".ipynb_checkpoints" in file.parts
            if file.is_file() and not target.exists() and not is_autosave:
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, target)  # not copy(), which would keep a read-only mode
    except OSError as error:
        raise PMEError(f"Cannot write the notebooks to {folder} ({error.strerror}). Choose another --dir.") from None
    return [folder / notebook.name for notebook in sorted(source.glob("*.ipynb"))]


def trust_unchanged(notebooks: Sequence[Path]) -> None:
    """Let JupyterLab run the stored outputs of those copies that equal the shipped notebooks, as `jupyter trust` does.

    Their sliders then work before any cell is run. A copy that has been changed keeps whatever trust it has.
    """
    import nbformat
    from nbformat.sign import NotebookNotary

    try:
        notary = NotebookNotary()
        for copy in notebooks:
            content = copy.read_bytes()
            if content == (shipped_notebooks() / copy.name).read_bytes():
                notary.sign(nbformat.reads(content.decode(), as_version=4))
        notary.store.close()
    except (OSError, sqlite3.Error) as error:
        warn(f"The notebooks could not be marked as trusted ({error}). Their sliders work once the cells are run.")


def launch(folder: Path, options: Sequence[str]) -> int:
    """Run JupyterLab with `options` in `folder`, with the first notebook open. Return its exit code once it stops."""
    notebooks = copy_notebooks(folder)
    trust_unchanged(notebooks)
    print(f"Your copies of the notebooks are in {folder.resolve()}", flush=True)
    start_page = f"--LabApp.default_url=/lab/tree/{notebooks[0].name}"
    with subprocess.Popen([sys.executable, "-m", "jupyterlab", start_page, *options], cwd=folder) as server:
        while True:
            try:
                return server.wait()
            except KeyboardInterrupt:  # the server gets Ctrl-C too, and asks whether to stop
                continue
