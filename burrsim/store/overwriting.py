"""`overwrite=true`, which deletes once, however often the command is interrupted and repeated."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from burrsim.store.files import OVERWRITING, remove
from burrsim.store.records import StudyRecord
from burrsim.store.store import Store

_held: set[Path] = set()


def is_resuming(store: Store, study: StudyRecord) -> bool:
    """Whether this study has already cleared the store, and has yet to finish."""
    marker = store.root / OVERWRITING
    is_marked = marker.is_file() and marker.read_bytes() == study.key.encode()
    return is_marked and store.records().keys() <= {study.key}


@contextmanager
def overwriting(store: Store, study: StudyRecord, wanted: bool) -> Iterator[None]:
    """The command is finished when the outermost of these ends without an exception."""
    if (root := store.root.resolve()) in _held:
        yield
        return
    if wanted and not is_resuming(store, study):
        store.check_is_free()
        store.write(root / OVERWRITING, b"")  # all that marks it as a store, for a moment
        store.clear()
        store.write(root / OVERWRITING, study.key.encode())
    _held.add(root)
    try:
        yield
    finally:
        _held.discard(root)
    remove(root / OVERWRITING)
