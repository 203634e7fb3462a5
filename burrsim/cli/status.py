"""`burrsim status`, which stands apart so as to start without pandas."""

from argparse import Namespace
from pathlib import Path

from burrsim.store.store import Store
from burrsim.summary.catalogue import Catalogue


def status(arguments: Namespace) -> None:
    print(Catalogue(Store.open(Path(arguments.store))).status())
