"""A store's folder: its manifest, the studies run into it, and what may be added to it."""

import json
import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from burrsim import __version__
from burrsim.errors import InputError
from burrsim.sampling.streams import digest, fingerprint
from burrsim.store.files import (
    OWN_FILES,
    OWN_FOLDERS,
    is_store,
    own_names,
    remove,
    write_atomically,
)
from burrsim.store.parts import PartFiles
from burrsim.store.records import Series, StudyRecord
from burrsim.text import listed

FORMAT = 2
_MANIFEST_KEYS = {"format", "study", "studies", "numerics", "versions"}


def numerics() -> dict[str, Any]:
    """Results may stand side by side only if they were computed under the same."""
    return {"streams": fingerprint()}


@cache
def versions() -> dict[str, str]:
    packages = ("numpy", "scipy", "pandas", "pyarrow", "joblib", "hydra-core")
    own = {"burrsim": __version__, "python": platform.python_version()}
    return own | {package: version(package) for package in packages}


class Store:
    """Its records never disagree on what a series is, and any one of them marks it as a store."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._parsed: dict[str, StudyRecord] = {}

    @classmethod
    def open(cls, root: Path) -> "Store":
        """One that exists."""
        if not (store := cls(root)).exists:
            if own_names(root, "stats"):
                raise store._has_lost_studies()
            raise InputError(f"{root} is not a burrsim store: it has no manifest.json.")
        store.manifest()
        return store

    @property
    def exists(self) -> bool:
        return (self.root / "manifest.json").is_file() or bool(own_names(self.root, "studies"))

    def manifest(self) -> dict[str, Any]:
        """One that is lost or damaged is made again from the studies, in order of their age."""
        if (manifest := self._saved_manifest()) is not None:
            return manifest
        records = self._read_records(fingerprint())
        names = sorted(records, key=lambda name: self._study_path(name).stat().st_mtime_ns)
        latest = records[names[-1]] if names else None
        return {
            "format": 1 if latest and latest.code is None else FORMAT,
            "study": latest.settings if latest else {},
            "studies": names,
            "numerics": {"streams": latest.streams} if latest else numerics(),
            "versions": [],
        }

    def records(self) -> dict[str, StudyRecord]:
        """The studies that can be read, by the name of their file, the latest last."""
        manifest = self.manifest()
        order = {name: i for i, name in enumerate(manifest["studies"])}
        records = self._read_records(manifest["numerics"]["streams"])
        return {name: records[name] for name in sorted(records, key=lambda n: order.get(n, -1))}

    def studies(self) -> list[StudyRecord]:
        """Every study that was run into the store, less what later ones outdated."""
        if not (records := self.records()):
            raise self._has_lost_studies()
        return list(records.values())

    def signatures(self) -> dict[Series, str]:
        """What each series must be signed with, to count."""
        return {k: v for study in self.records().values() for k, v in study.signatures.items()}

    def holds(self, study: StudyRecord) -> bool:
        """False once another run has outdated any of it."""
        return self._study_path(study.key).exists()

    def check(self, study: StudyRecord, made_under: dict[str, Any]) -> None:
        """Refuse a study whose results could not stand beside those already here."""
        self.check_is_free()
        if reasons := list(dict.fromkeys(self._conflicts(study, made_under))):
            raise InputError(
                f"{self.root} holds results made with other settings: {listed(reasons, 10, '; ')}. "
                "Nothing was changed. Give another `out`, or overwrite=true to delete them."
            )

    def check_is_free(self) -> None:
        """Refuse a folder in which a store would take a name that is in use."""
        blocker = next(path for path in (self.root, *self.root.absolute().parents) if path.exists())
        if not blocker.is_dir():
            raise InputError(f"out: {blocker} is a file, not a folder.")
        taken = [n for n in ("replicates", "stats", *OWN_FILES) if (self.root / n).exists()]
        # In this order, since a twin process may be making the store.
        if taken and self._saved_manifest() is None and not is_store(self.root):
            raise InputError(f"out: {self.root} holds `{taken[0]}` but is no store. Give another.")

    def register(
        self,
        study: StudyRecord,
        made_with: Sequence[Mapping[str, str]] | None = None,
        successors: Mapping[str, StudyRecord] | None = None,
    ) -> None:
        """Record a study before any of its parts.

        `made_with` are package versions, and `successors` what is left of the studies that change.
        """
        successors, records = successors or {}, self.records()
        if study.key not in records:
            self._write_study(study)
            try:  # another study may have started at the same moment
                self.check(study, {"streams": study.streams})
            except InputError:
                remove(self._study_path(study.key))
                raise
        self._parsed[study.key] = study
        renamed = {name: record.key if record.cells else "" for name, record in successors.items()}
        for record in successors.values():
            if record.cells and record.key not in records:
                self._write_study(record)
        earlier = dict.fromkeys(renamed.get(name, name) for name in records)
        order = [*(name for name in earlier if name not in ("", study.key)), study.key]
        manifest = self.manifest() | {
            "format": FORMAT,
            "study": study.settings,
            "studies": order,
            "numerics": {"streams": study.streams},
        }
        self._save_manifest(manifest, [versions()] if made_with is None else made_with)
        for name in successors.keys() - set(order):
            remove(self._study_path(name))

    def note_versions(self, made_with: Mapping[str, str]) -> None:
        self._save_manifest(self.manifest(), [made_with])

    def add(self, part: PartFiles) -> None:
        if part.replicates is None and (self.root / "replicates" / part.name).exists():
            return  # it was copied whole before its source lost its replicates
        self.write(self.root / "stats" / part.name, part.stats)
        if part.replicates is not None:
            self.write(self.root / "replicates" / part.name, part.replicates)

    def drop(self, part: str) -> None:
        for folder in ("replicates", "stats"):
            remove(self.root / folder / part)

    def drop_summary(self) -> None:
        """Before the parts change, after which it would mislead."""
        for name in ("summary.parquet", "audit.parquet"):
            remove(self.root / name)

    def write(self, path: Path, content: Any) -> None:
        write_atomically(path, content, self.root)

    def clear(self) -> None:
        """Delete burrsim's own files and no others, the manifest last."""
        self.check_is_free()
        self.drop_summary()
        for folder in OWN_FOLDERS:
            for path in (self.root / folder / name for name in own_names(self.root, folder)):
                if path.is_dir():
                    with suppress(InputError):
                        Store(path).clear()
                    _remove_if_empty(path)
                else:
                    remove(path)
            _remove_if_empty(self.root / folder)
        remove(self.root / "manifest.json")

    def _has_lost_studies(self) -> InputError:
        return InputError(
            f"{self.root} has lost its folder `studies`. Run the study again, which keeps the "
            "results that it can vouch for."
        )

    def _conflicts(self, study: StudyRecord, made_under: dict[str, Any]) -> Iterator[str]:
        manifest = self.manifest()
        if self.exists and manifest["numerics"] != made_under:
            first = (f"NumPy {made_with['numpy']}" for made_with in manifest["versions"])
            yield f"its random streams are those of {next(first, 'another NumPy')}"
            return
        for name, other in self.records().items():
            if name != study.key:
                yield from study.conflicts(other)

    def _saved_manifest(self) -> dict[str, Any] | None:
        manifest = _read_json(self.root / "manifest.json") or {}
        number = manifest.get("format")
        if isinstance(number, int) and number > FORMAT:
            raise InputError(
                f"{self.root} has store format {number}, which is newer than this burrsim reads "
                f"(format {FORMAT}). Upgrade burrsim."
            )
        with suppress(KeyError, TypeError):
            if isinstance(number, int) and manifest.keys() >= _MANIFEST_KEYS:
                return manifest | {"numerics": {"streams": manifest["numerics"]["streams"]}}
        if manifest and not manifest.keys() & _MANIFEST_KEYS - {"format"}:
            raise InputError(f"{self.root} is not a burrsim store: its manifest.json is another's.")
        return None

    def _save_manifest(self, manifest: dict[str, Any], more: Sequence[Mapping[str, str]]) -> None:
        known = manifest["versions"]
        manifest = manifest | {"versions": [*known, *(v for v in more if v not in known)]}
        if manifest != self._saved_manifest():
            self._write_json(self.root / "manifest.json", manifest, indent=2)

    def _read_records(self, streams: str) -> dict[str, StudyRecord]:
        """A study's file is named by its hash, so a damaged one is known, and counts as lost."""
        names = [name.removesuffix(".json") for name in own_names(self.root, "studies")]
        for name in set(names) - self._parsed.keys():
            plain = _read_json(self._study_path(name))
            if plain and digest(plain)[:16] == name:
                record = StudyRecord.from_plain(plain)
                self._parsed[name] = record if record.streams else replace(record, streams=streams)
        return {name: self._parsed[name] for name in names if name in self._parsed}

    def _study_path(self, name: str) -> Path:
        return self.root / "studies" / f"{name}.json"

    def _write_study(self, study: StudyRecord) -> None:
        self._write_json(self._study_path(study.key), study.to_plain(), indent=None)
        self._parsed[study.key] = study

    def _write_json(self, path: Path, content: Any, indent: int | None) -> None:
        text = json.dumps(content, indent=indent, ensure_ascii=False) + "\n"
        write_atomically(path, text.encode(), self.root, durable=True)


def _read_json(path: Path) -> dict[str, Any] | None:
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError, RecursionError):
        return None
    return content if isinstance(content, dict) else None


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
