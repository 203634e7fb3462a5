"""A store's folder: its manifest, the studies run into it, and what may be added to it."""

import json
import platform
import shutil
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from burrsim import __version__
from burrsim.errors import InputError
from burrsim.sampling.streams import fingerprint
from burrsim.store.files import write_atomically
from burrsim.store.parts import Part
from burrsim.store.records import StudyRecord

FORMAT = 1
# Raise this with any change to a sampler or an estimator that changes its results.
ENGINE = 1
_OWN_NAMES = ("replicates", "stats", "summary.parquet", "audit.parquet", "studies", "manifest.json")


def numerics() -> dict[str, Any]:
    """Results may stand side by side only if they were computed under the same."""
    return {"engine": ENGINE, "streams": fingerprint()}


@cache
def versions() -> dict[str, str]:
    packages = ("numpy", "scipy", "pandas", "pyarrow", "joblib", "hydra-core")
    own = {"burrsim": __version__, "python": platform.python_version()}
    return own | {package: version(package) for package in packages}


class Store:
    def __init__(self, root: Path) -> None:
        self.root = root

    @classmethod
    def open(cls, root: Path) -> "Store":
        """One that exists."""
        if not (store := cls(root)).exists:
            raise InputError(f"{root} is not a burrsim store: it has no manifest.json.")
        store.manifest()
        return store

    @property
    def exists(self) -> bool:
        return (self.root / "manifest.json").is_file()

    def manifest(self) -> dict[str, Any]:
        manifest = self._read_json(self.root / "manifest.json")
        number = manifest.get("format")
        if not isinstance(number, int):
            raise InputError(f"{self.root} is not a burrsim store: its manifest has no format.")
        if number > FORMAT:
            raise InputError(
                f"{self.root} has store format {number}, which is newer than this burrsim reads "
                f"(format {FORMAT}). Upgrade burrsim."
            )
        return manifest

    def studies(self) -> list[StudyRecord]:
        """Every study that was run into the store, the latest last."""
        order = {name: i for i, name in enumerate(self.manifest()["studies"])}
        paths = sorted(self._study_files(), key=lambda path: (order.get(path.stem, -1), path))
        if not paths:
            raise InputError(f"{self.root} has lost its folder `studies`. Run the study again.")
        return [StudyRecord.from_plain(self._read_json(path)) for path in paths]

    def conflicts(self, study: StudyRecord, made_under: dict[str, Any]) -> str:
        """Why the study's results could not be added, or "" if they could."""
        return "; ".join(list(dict.fromkeys(self._conflicts(study, made_under)))[:10])

    def check(self, study: StudyRecord, made_under: dict[str, Any]) -> None:
        """Refuse a study whose results would be mixed with unlike ones."""
        if reasons := self.conflicts(study, made_under):
            raise InputError(
                f"{self.root} holds results made with other settings: {reasons}. "
                "Nothing was changed. Give another `out`, or overwrite=true to delete them."
            )

    def register(self, study: StudyRecord, source: "Store | None" = None) -> None:
        """Record a study before any of its parts. `source` is the store that it was run into."""
        origin: dict[str, Any] = (
            source.manifest() if source else {"numerics": numerics(), "versions": [versions()]}
        )
        self.check(study, origin["numerics"])
        path = self.root / "studies" / f"{study.key}.json"
        if not path.exists():
            self._write_json(path, study.to_plain(), indent=None)
            try:  # another study may have started at the same moment
                self.check(study, origin["numerics"])
            except InputError:
                path.unlink()
                raise
        old = self.manifest() if self.exists else {"studies": [], "versions": []}
        manifest = {
            "format": FORMAT,
            "study": study.settings,
            "studies": [*(name for name in old["studies"] if name != path.stem), path.stem],
            "numerics": origin["numerics"],
            "versions": old["versions"]
            + [v for v in origin["versions"] if v not in old["versions"]],
        }
        if manifest != old:
            self._write_json(self.root / "manifest.json", manifest, indent=2)

    def add(self, part: Part) -> None:
        self.write(self.root / "stats" / part.name, part.stats)
        if part.replicates is not None:
            self.write(self.root / "replicates" / part.name, part.replicates)

    def write(self, path: Path, content: Any) -> None:
        write_atomically(path, content, self.root)

    def clear(self) -> None:
        """Delete burrsim's own files, the manifest last."""
        if not self.exists:
            return
        self.manifest()
        for path in (self.root / name for name in _OWN_NAMES):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)

    def _conflicts(self, study: StudyRecord, made_under: dict[str, Any]) -> Iterator[str]:
        if self.exists:
            if (theirs := self.manifest()["numerics"]) != made_under:
                what = (
                    "estimators" if theirs["engine"] != made_under["engine"] else "random streams"
                )
                first = self.manifest()["versions"][0]
                yield f"its {what} are those of burrsim {first['burrsim']}, NumPy {first['numpy']}"
        else:
            self._check_is_free()
        for path in self._study_files():
            if path.stem != study.key:
                yield from study.conflicts(StudyRecord.from_plain(self._read_json(path)))

    def _check_is_free(self) -> None:
        blocker = next(path for path in (self.root, *self.root.absolute().parents) if path.exists())
        if not blocker.is_dir():
            raise InputError(f"out: {blocker} is a file, not a folder.")
        taken = [name for name in _OWN_NAMES[:3] if (self.root / name).exists()]
        # A twin process may have made the store since the last look.
        if taken and not self.exists:
            raise InputError(f"out: {self.root} holds `{taken[0]}` but is no store. Give another.")

    def _study_files(self) -> list[Path]:
        return sorted((self.root / "studies").glob("*.json"))

    def _read_json(self, path: Path) -> dict[str, Any]:
        try:
            content = json.loads(path.read_bytes())
        except ValueError:
            content = None
        if not isinstance(content, dict):
            raise InputError(f"{path} is damaged. Restore it, or give another `out`.")
        return content

    def _write_json(self, path: Path, content: Any, indent: int | None) -> None:
        text = json.dumps(content, indent=indent, ensure_ascii=False) + "\n"
        write_atomically(path, text.encode(), self.root, durable=True)
