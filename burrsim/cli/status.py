"""`burrsim status`, which stands apart so as to start without pandas."""

from argparse import Namespace
from pathlib import Path

from burrsim.store.contents import Contents
from burrsim.store.store import Store
from burrsim.summary.catalogue import Catalogue


def status(arguments: Namespace) -> None:
    store = Store.open(Path(arguments.store))
    print(Catalogue(store, Contents(store.root, thorough=True)).status())
