"""`overwrite=true`, which deletes once, however often the command is interrupted and repeated."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from burrsim.store.files import remove
from burrsim.store.records import StudyRecord
from burrsim.store.store import Store

_MARKER = ".overwriting"
_held: set[Path] = set()


def is_resuming(store: Store, study: StudyRecord) -> bool:
    """Whether this study has already cleared the store, and has yet to finish."""
    marker = store.root / _MARKER
    return marker.is_file() and marker.read_bytes() == study.key.encode()


@contextmanager
def overwriting(store: Store, study: StudyRecord, wanted: bool) -> Iterator[None]:
    """The command is finished when the outermost of these ends without an exception."""
    if (root := store.root.resolve()) in _held:
        yield
        return
    if not is_resuming(store, study):
        if wanted:
            store.clear()
            store.write(root / _MARKER, study.key.encode())
        elif root.is_dir():
            remove(root / _MARKER)
    _held.add(root)
    try:
        yield
    finally:
        _held.discard(root)
    remove(root / _MARKER)
