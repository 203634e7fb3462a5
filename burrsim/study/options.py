"""How and where a study is run. None of this changes a number."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from burrsim.settings import POSITIVE, Section, whole

RUN_KEYS = ("out", "n_jobs", "backend", "shard", "overwrite")
QUEUES = ("slurm", "pbs", "sge")
_QUEUE_TEXTS = ("memory", "walltime", "queue", "account", "interface", "host")


@dataclass(frozen=True)
class Backend:
    name: str
    options: Mapping[str, Any]

    @property
    def workers(self) -> int:
        """How many are asked of a queue."""
        return self.options.get("jobs", 0) * self.options.get("cores", 1)


@dataclass(frozen=True)
class RunOptions:
    out: Path
    n_jobs: int | None
    backend: Backend
    shard: int
    shards: int
    overwrite: bool


def read_run_options(root: Section, name: str) -> RunOptions:
    n_jobs = root.integer("n_jobs", whole(-1_024, 4_096), None)
    if n_jobs == 0:
        root.refuse("n_jobs", "must be a number of processes, or -1 for all cores.")
    shard, shards = _read_shard(root)
    overwrite = root.flag("overwrite")
    if overwrite and shards > 1:
        root.refuse("overwrite", "would let one shard delete the work of the others.")
    if re.search(r"[\x00-\x1f]", name):
        root.refuse("name", f"must be one line of text, not {name!r}.")
    elif not root.has("out") and (name == "." or ".." in Path(name).parts):
        root.refuse("name", f"'{name}' is no name for a folder in `results`. Use `out` for a path.")
    out = Path(root.text("out", f"results/{name}")).expanduser()
    return RunOptions(out, n_jobs, _read_backend(root.section("backend")), shard, shards, overwrite)


def _read_shard(root: Section) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", str(root.get("shard", "0/1")))
    if match and int(match[1]) < int(match[2]):
        return int(match[1]), int(match[2])
    root.refuse("shard", f"must be I/N with I from 0 to N - 1, not {root.get('shard')!r}.")
    return 0, 1


def _read_backend(section: Section) -> Backend:
    name = section.choice("name", ("local", "dask", *QUEUES), "local")
    options: dict[str, Any] = {}
    if name == "dask":
        options["address"] = section.text("address", None)
    elif name in QUEUES:
        options = {key: _read_word(section, key) for key in _QUEUE_TEXTS}
        options["jobs"] = section.integer("jobs", whole(1, 100_000), 1)
        options["cores"] = section.integer("cores", whole(1, 100_000), None)
    if name and name != "local":
        options["wait"] = section.number("wait", POSITIVE, None)
        needed = ["dask_jobqueue" if name in QUEUES else "distributed"]
        if not all(map(find_spec, needed if options.get("address") else [*needed, "cryptography"])):
            section.refuse("", f'{name} needs the `dask` extra: pip install ".[dask]".')
    if name:
        section.finish()
    return Backend(name, {key: value for key, value in options.items() if value is not None})


def _read_word(section: Section, key: str) -> str | None:
    """These are written into a job script, where anything more could run as a command."""
    word = section.text(key, None)
    if word and not re.fullmatch(r"[\w.:@,-]+( ?[KMGT]i?B)?", word):
        section.refuse(key, f"may hold only letters, digits and . : @ , _ -, not {word!r}.")
    return word
