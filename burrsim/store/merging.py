"""Gathering stores that were filled on separate disks."""

from collections.abc import Sequence
from pathlib import Path

from burrsim.errors import InputError
from burrsim.store.contents import Contents
from burrsim.store.store import Store


def merge_stores(target: Store, paths: Sequence[Path]) -> list[str]:
    """Copy into the target what it lacks. The sources are only read. Returns notes."""
    sources = [Store.open(path) for path in paths]
    _check_all(target, sources)
    notes = []
    for source in sources:
        for study in source.studies():
            target.register(study, source)
        ours, theirs = Contents(target.root), Contents(source.root)
        ours.repair()
        for name, pieces in theirs.parts.items():
            if name not in ours.parts and ours.admit(name, pieces):
                for folder in ("stats", "replicates"):
                    if (file := source.root / folder / name).exists():
                        target.write(target.root / folder / name, file.read_bytes())
        if left := len(ours.doubled | theirs.damaged):
            notes.append(
                f"{left} parts of {source.root} are damaged or overlap, and were left out."
            )
    return notes


def _check_all(target: Store, sources: Sequence[Store]) -> None:
    """Before anything is copied."""
    for i, source in enumerate(sources):
        for store in (target, *sources[:i]):
            for study in source.studies():
                if reasons := store.conflicts(study, source.manifest()["numerics"]):
                    raise InputError(
                        f"{source.root} cannot be merged with {store.root}, which was made with "
                        f"other settings: {reasons}. Nothing was changed."
                    )
