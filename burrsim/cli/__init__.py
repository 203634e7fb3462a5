"""The command line. Nothing slow is imported until a command needs it."""

import os
import signal
import sys
import threading
from collections.abc import Sequence

from burrsim.cli.parser import parse_arguments
from burrsim.errors import BurrsimError, InputError
from burrsim.importing import import_for_good

_RESUME = "What was finished is kept. Run the same command again to resume."


class _Interrupted(KeyboardInterrupt):
    """A plain one, if it lands in an `exec`, makes Python kill itself whatever main returns."""


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse_arguments(argv)
    # A wall-time limit unwinds as Ctrl-C does, so that workers stop and jobs are cancelled.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    # Cores are filled with processes, and starting BLAS's idle threads takes time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Windows would write a file or a pipe in its code page, which has no Greek.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        module, function = arguments.handler.split(":")
        getattr(import_for_good(f"burrsim.cli.{module}"), function)(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        resumes = arguments.command in ("run", "reproduce", "merge")
        return _fail(f"interrupted. {_RESUME}" if resumes else "interrupted.", 130)
    except (BurrsimError, OSError) as error:
        return _fail(str(error), 2 if isinstance(error, InputError) else 1)
    return 0


def _interrupt(*_: object) -> None:
    # joblib's own thread can stumble over workers that the same signal has just ended.
    threading.excepthook = lambda _: None
    raise _Interrupted


def _fail(message: str, code: int) -> int:
    print(f"burrsim: {message}", file=sys.stderr)
    return code
