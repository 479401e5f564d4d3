"""The package as a zip, for executors. `python -m srcsel.shipping FILE` writes it."""

import sys
import zipfile
from collections.abc import Iterator
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path


def _files(folder: Traversable, prefix: str) -> Iterator[tuple[str, bytes]]:
    for child in sorted(folder.iterdir(), key=lambda each: each.name):
        if child.is_file():
            yield f"{prefix}/{child.name}", child.read_bytes()
        elif child.name != "__pycache__":
            yield from _files(child, f"{prefix}/{child.name}")


def write_zip(path: Path) -> str:
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in _files(resources.files("srcsel"), "srcsel"):
            archive.writestr(name, content)
    return str(path)


if __name__ == "__main__":
    print(write_zip(Path(sys.argv[1])))
