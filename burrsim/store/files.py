"""Writing a file so that it is whole or absent, whenever the writer dies."""

import errno
import os
import socket
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from burrsim.errors import BurrsimError

# A name with a dot in front is hidden from pandas and pyarrow.
_PREFIX = ".tmp-"
_ABANDONED_SECONDS = 3_600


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
        temporary.replace(path)
    except OSError as error:
        remedy = "Free some space" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "Mend that"
        raise BurrsimError(
            f"Could not write {path}: {error.strerror or error}. What was finished is kept. "
            f"{remedy}, and run the same command again to resume."
        ) from None
    finally:
        temporary.unlink(missing_ok=True)


def remove_abandoned(scratch: Path) -> None:
    """Temporary files whose writer has died, or, if it was on another machine, is long silent."""
    for path in scratch.glob(f"{_PREFIX}*-*-*"):
        _, pid, host = path.name.removeprefix(_PREFIX).split("-", 2)
        is_dead = host == socket.gethostname() and pid.isdigit() and not _is_running(int(pid))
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
