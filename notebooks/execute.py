"""Run the notebooks. With --save their outputs are kept; PYMC_TORUS_DRAWS shortens their chains."""

import argparse
import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient

# Of what goes to stderr only these are kept, and without the path of the file that they name.
OUR_WARNING = re.compile(r"(?:Convergence|Fit)Warning: .*")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, default=sorted(Path(__file__).parent.glob("*.ipynb")))
    parser.add_argument("--save", action="store_true")
    args = parser.parse_args()
    for path in args.notebooks:
        notebook = nbformat.read(path, as_version=4)
        NotebookClient(notebook, timeout=1200, record_timing=False).execute()
        for cell in notebook.cells:
            for output in [output for output in cell.get("outputs", []) if output.get("name") == "stderr"]:
                print(output.text)
                output.text = "".join(f"{warning}\n" for warning in OUR_WARNING.findall(output.text))
                if not output.text:
                    cell.outputs.remove(output)
        if args.save:
            nbformat.write(notebook, path)
        print(f"{path.name} ran")


if __name__ == "__main__":
    main()
