"""Which files are burrsim's own, and writing one so that it is whole or absent.

Nothing is deleted or replaced unless its name is of a form that only burrsim gives.
"""

import errno
import os
import re
import socket
import time
import uuid
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from burrsim.errors import BurrsimError, InputError

OWN_FILES = ("summary.parquet", "audit.parquet", "manifest.json")
OVERWRITING = ".overwriting"
_PART = r"[0-9a-f]{12}-\d{12,}-[0-9a-f]{10}\.parquet"
OWN_FOLDERS = {
    "set_aside": re.compile(r"(unrecorded-)?[0-9a-f]{8}"),
    "replicates": re.compile(_PART),
    "stats": re.compile(_PART),
    "studies": re.compile(r"[0-9a-f]{16}\.json"),
}
# A name with a dot in front is hidden from pandas and pyarrow.
_PREFIX = ".tmp-"
_TEMPORARY = re.compile(re.escape(_PREFIX) + r"[0-9a-f]{32}-(\d+)-(.*)")
_LEDGER = ".written-by-burrsim"
_ABANDONED_SECONDS = 3_600
# Windows refuses to move a file while another process, such as a virus scanner, has it open.
_PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0)


def own_names(root: Path, folder: str) -> list[str]:
    """What burrsim has put in one of a store's folders."""
    try:
        return sorted(filter(OWN_FOLDERS[folder].fullmatch, os.listdir(root / folder)))  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):
        return []


def check_output(output: str | os.PathLike[str], *inputs: object) -> None:
    """Refuse to write over an input, or among a store's files. Only paths count as inputs."""
    path = Path(output).resolve()
    files = [source for source in inputs if isinstance(source, str | os.PathLike)]
    if path.exists() and (
        path.suffix in (".py", ".yaml", ".yml")  # no store knows where its study's files are
        or any(Path(file).is_file() and path.samefile(file) for file in files)
    ):
        raise InputError(f"{output} is an input, and was left as it is. Give another name.")
    for inner in (path, *path.parents):
        name = inner.name.lower()
        # A user may share `studies` with a store, but pandas reads all that is in `replicates`.
        is_shared = name == "studies" and not OWN_FOLDERS[name].fullmatch(path.name)
        if name in (*OWN_FILES, *OWN_FOLDERS) and not is_shared and is_store(inner.parent):
            raise InputError(f"{output} belongs to the store {inner.parent}. Give another name.")


def is_store(root: Path) -> bool:
    has_parts = any(own_names(root, folder) for folder in ("studies", "stats", "replicates"))
    return has_parts or (root / OVERWRITING).is_file()


def claim(folder: Path, names: Collection[str], presumed: Iterable[str] = ()) -> None:
    """Reserve files for burrsim's reports. One that exists must be `presumed` or claimed before."""
    ledger = folder / _LEDGER
    ours = {*(ledger.read_text("utf-8").splitlines() if ledger.is_file() else presumed)}
    if taken := [name for name in names if name not in ours and os.path.lexists(folder / name)]:
        raise InputError(
            f"out: {folder} holds {', '.join(taken)}, which burrsim did not write and will not "
            "replace. Give another `out`."
        )
    if folder.exists() and not folder.is_dir():
        raise InputError(f"out: {folder} is a file, not a folder.")
    write_atomically(ledger, "\n".join(sorted({*ours, *names})).encode(), folder)


def write_atomically(path: Path, content: Any, scratch: Path, durable: bool = False) -> None:
    """`scratch` is a folder on the same file system. `durable` also outlasts a power cut."""
    temporary = scratch / f"{_PREFIX}{uuid.uuid4().hex}-{os.getpid()}-{socket.gethostname()}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        _patiently(lambda: temporary.replace(path))
    except OSError as error:
        remedy = "Free some space" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "Mend that"
        raise BurrsimError(
            f"Could not write {path}: {error.strerror or error}. What was finished is kept. "
            f"{remedy}, and run the same command again to resume."
        ) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def remove(path: Path) -> None:
    _patiently(lambda: path.unlink(missing_ok=True))


def _patiently(change: Callable[[], object]) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            change()
            return
        time.sleep(pause)
    change()


def remove_abandoned(scratch: Path) -> None:
    """Temporary files whose writer has died, or, if it was on another machine, is long silent."""
    for path in scratch.glob(f"{_PREFIX}*"):
        if not (writer := _TEMPORARY.fullmatch(path.name)):
            continue
        is_dead = writer[2] == socket.gethostname() and not _is_running(int(writer[1]))
        with suppress(FileNotFoundError):
            if is_dead or time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                path.unlink()


def _is_running(pid: int) -> bool:
    if os.name != "posix":  # where signal 0 would end the process
        return True
    try:
        os.kill(pid, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    with suppress(OSError):  # a zombie still takes signals
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return True
