"""Run the notebooks, or those whose names start with the arguments, and store their outputs in them."""

import sys
import time
from pathlib import Path

import nbclient
import nbformat

FOLDER = Path(__file__).parents[1] / "notebooks"

# A widget dies with its kernel. Without this entry, a viewer shows the output's HTML or picture instead.
WIDGET = "application/vnd.jupyter.widget-view+json"


def store_outputs(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    options = {"record_timing": False, "store_widget_state": False, "resources": {"metadata": {"path": FOLDER}}}
    nbclient.NotebookClient(notebook, timeout=600, **options).execute()
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if not is_passing_notice(output)]
            for output in cell.outputs:
                if output.get("data", {}).pop(WIDGET, None) and output.data.keys() == {"text/plain"}:
                    output.data["text/plain"] = "(A widget appears here when the cell is run.)"
    nbformat.write(notebook, path)


def is_passing_notice(output: nbformat.NotebookNode) -> bool:
    """Whether this is the line on compiling, or a progress bar."""
    if output.output_type == "stream":
        return output.text.startswith("pme_nb is compiling") and output.text.count("\n") == 1
    return output.output_type == "display_data" and output.data.keys() == {WIDGET, "text/plain"}


if __name__ == "__main__":
    for path in sorted(FOLDER.glob("*.ipynb")):
        if path.name.startswith(tuple(sys.argv[1:]) or ""):
            start = time.perf_counter()
            store_outputs(path)
            print(f"{path.name}: {time.perf_counter() - start:.0f} s", flush=True)
