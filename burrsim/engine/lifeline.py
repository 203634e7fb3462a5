"""Tying a local worker's life to its parent's. This imports little, so as to take hold early."""

import os
import signal
import threading
import time

from burrsim.importing import import_for_good


def start_worker(parent: int) -> None:
    _follow_parent(parent)
    import_for_good("burrsim.engine.worker")


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
