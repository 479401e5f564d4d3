"""Drafts of a folder of files. A manifest, which is the summary, lists the files."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from srcsel.core.summary import Summary
from srcsel.publish.files import Writer, document_writer, write_file
from srcsel.publish.folder import Folder, files_of
from srcsel.publish.protocol import STAMP, Draft, is_abandoned, new_stamp, publish
from srcsel.publish.swap import Swap


@dataclass(frozen=True)
class WrittenByEngine:
    """A folder of files: `save(path)` has the engine write them, and reads them back."""

    save: Callable[[str], None]


FileContent: TypeAlias = Writer | WrittenByEngine


class SwappedFiles(Draft[Writer]):
    """A draft for a locked local disk with links: one rename switches all plain names."""

    def __init__(self, folder: Folder, owned: list[str]) -> None:
        self.folder, self.owned = folder, owned
        self.swap = Swap(Path(folder.path or "/"), folder.manifest_name)
        self.sha256: dict[str, str] = {}

    def stage(self, name: str, content: Writer) -> None:
        path = f"{self.swap.new}/{name}"
        self.sha256[name] = write_file(self.folder.storage, path, content).sha256

    def commit(self, summary: Summary) -> None:
        summary["files"] = {name: name for name in self.sha256}
        summary["sha256"] = dict(self.sha256)
        try:
            self.stage(self.folder.manifest_name, document_writer(summary))
            plain = [name for name in self.owned if "/" not in name]
            self.swap.commit([*plain, self.folder.manifest_name])
        finally:
            self.swap.recover()

    def sweep(self) -> None:
        _remove_stamped(self.folder, keep=set(), has_lock=True)

    def discard(self) -> None:
        self.swap.recover()


class StampedFiles(Draft[FileContent]):
    """A draft for any storage: each run has its own folder, which the manifest points to."""

    def __init__(self, folder: Folder, has_lock: bool) -> None:
        self.folder, self.storage, self.has_lock = folder, folder.storage, has_lock
        self.own = f"{folder.prefix}-{new_stamp()}"
        self.names: list[str] = []
        self.sha256: dict[str, str] = {}
        self.replaced: list[str] = []

    def _staged(self, name: str) -> str:
        return self.folder.at(f"{self.own}/{name}")

    def stage(self, name: str, content: FileContent) -> None:
        self.names.append(name)
        if isinstance(content, WrittenByEngine):
            content.save(self._staged(name))
        else:
            self.sha256[name] = write_file(self.storage, self._staged(name), content).sha256

    def commit(self, summary: Summary) -> None:
        summary["files"] = {name: f"{self.own}/{name}" for name in self.names}
        summary["sizes"] = dict(self._sizes(self.own))
        self.replaced = files_of(self.folder.previous())
        self._replace_manifest(summary)

    def _replace_manifest(self, manifest: Summary) -> None:
        name = self.folder.manifest_name
        write_file(self.storage, self._staged(name), document_writer(manifest))
        self.storage.replace(self._staged(name), self.folder.at(name))

    def _sizes(self, folder: str) -> Iterator[tuple[str, int]]:
        for child in self.storage.children(self.folder.at(folder)):
            if child.is_folder:
                yield from self._sizes(f"{folder}/{child.name}")
            elif not child.name.startswith((".", "_")) and not child.name.endswith(".crc"):
                yield f"{folder}/{child.name}", child.size

    def sweep(self) -> None:
        # Read again: the manifest must open, and another run may have replaced it since.
        current = self.folder.previous()
        if current is None:
            raise OSError(f"{self.folder.manifest_name} was written, but is missing")
        keep = _tops(files_of(current))
        for name in _tops(self.replaced) - keep:
            self.storage.delete(self.folder.at(name))
        _remove_stamped(self.folder, keep, self.has_lock)

    def discard(self) -> None:
        self.storage.delete(self.folder.at(self.own))


class NamedFiles(StampedFiles):
    """A draft for files that the user named: each is replaced whole, but not all at once."""

    def commit(self, summary: Summary) -> None:
        previous = self.folder.previous()
        self.replaced = files_of(previous)
        # The names are claimed first, so that a run killed here blocks no later one.
        claim = previous or {"srcsel_version": summary["srcsel_version"], "files": {}}
        replacing = claim.setdefault("replacing", {})
        for name, checksum in self.sha256.items():
            replacing.setdefault(name, []).append(checksum)
        self._replace_manifest(claim)
        for name in reversed(self.names):
            self.storage.replace(self._staged(name), self.folder.at(name))
        # While the manifest still lists them, or they would seem to be somebody else's.
        for name in _tops(self.replaced) - set(self.names):
            self.storage.delete(self.folder.at(name))
        self.replaced = [self.own]
        summary["files"] = {name: name for name in self.names}
        summary["sha256"] = self.sha256
        self._replace_manifest(summary)


def publish_files(
    folder: Folder, writers: Mapping[str, Writer], summary: Summary, named: bool = False
) -> None:
    """Publish with the draft that suits the folder, and add `files` to the summary.

    With `named`, files get their plain names even where they can't all be switched at once.
    """
    with folder.opened() as has_lock:
        swap = Swap(Path(folder.path or "/"), folder.manifest_name)
        if has_lock:
            swap.recover()
        owned = folder.check_owned(writers)
        if has_lock and swap.is_possible():
            publish(SwappedFiles(folder, owned), writers, summary)
        else:
            publish((NamedFiles if named else StampedFiles)(folder, has_lock), writers, summary)


def _tops(paths: list[str]) -> set[str]:
    return {path.partition("/")[0] for path in paths}


def _remove_stamped(folder: Folder, keep: set[str], has_lock: bool) -> None:
    for child in folder.storage.children(folder.path or "/"):
        found = re.fullmatch(rf"{re.escape(folder.prefix)}-({STAMP})", child.name)
        if found and child.name not in keep and (has_lock or is_abandoned(found[1])):
            folder.storage.delete(child.path)
