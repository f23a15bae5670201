"""Run the notebooks, each in an empty folder, and write them with outputs to build/notebooks."""

import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "build" / "notebooks"


def run(path):
    notebook = nbformat.read(path, as_version=4)
    if any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells):
        sys.exit(f"{path} holds outputs: clear them before you commit it.")
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, timeout=600).execute(cwd=folder)
    RESULTS.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, RESULTS / path.name)


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:] or sorted((ROOT / "notebooks").glob("*.ipynb"))):
        print(path.name, flush=True)
        run(path)
