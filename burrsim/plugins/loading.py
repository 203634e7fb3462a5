"""Running the files that a study lists under `plugins`. Nothing else in a study runs code."""

import importlib
import sys
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from burrsim.errors import InputError
from burrsim.plugins.reach import Reach, lies_in
from burrsim.registry import added_names, contained
from burrsim.sampling.streams import digest
from burrsim.settings import Section
from burrsim.text import decode


class Code(NamedTuple):
    """What is behind a registered name."""

    text: str  # a hash of its files
    compiled: str  # a hash of just what it reaches
    modules: frozenset[str]  # the user's own that it needs, of those that stay imported


class Plugins(NamedTuple):
    folders: Sequence[Path]
    sources: Mapping[str, list[str]]  # by the names that they registered

    def code(self, name: str) -> Code:
        """Of any user's name that is in force, a script's too."""
        reach = Reach(*added_names()[name].made_from, folders=self.folders)
        for module in sorted(reach.late - sys.modules.keys()):
            if not find_spec(module):
                raise InputError(
                    f"plugins: the {name} imports `{module}` as it runs, when its folder is no "
                    f"longer searched. Import `{module}` at the top of the file."
                )
        # Format 1 let a generator restart in every task, so its results must not be taken as ours.
        marks = ["reseeded"] if reach.generators else []
        text = digest([*self.sources.get(name, [reach.digest]), *marks])[:16]
        return Code(text, reach.digest, frozenset(reach.modules))


def load_plugins(root: Section, folder: Path) -> Plugins:
    """Run each file in the present plugin scope."""
    paths, texts = {}, dict[str, list[str]]()
    for name in root.names("plugins"):
        if path := next((p for p in (folder / name, Path(name)) if p.is_file()), None):
            paths[name] = path.resolve()
        else:
            root.refuse("plugins", f"there is no file {folder / name}.")
    folders = [path.parent for path in paths.values()]
    for name, path in paths.items():
        before = added_names()
        try:
            sources = _execute(path, list(dict.fromkeys([path.parent, *folders])))
        except Exception as error:
            root.refuse("plugins", f"{name}: {explain(error, path)}")
        else:
            texts |= {k: sources for k, new in added_names().items() if new is not before.get(k)}
    return Plugins(folders, texts)


def explain(error: BaseException, path: Path | None = None) -> str:
    """An exception from a user's code in one line, with where it was raised."""
    origin = error.__cause__ if isinstance(error.__cause__, SystemExit) else error
    frames = [
        frame
        for frame in traceback.extract_tb(origin.__traceback__)
        if (frame.filename == str(path) if path else _is_users(Path(frame.filename)))
    ]
    where = f" ({Path(frames[0].filename).name}, line {frames[0].lineno})" if frames else ""
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return f"{kind}{error}{where}"


def _is_users(file: Path) -> bool:
    return not file.is_relative_to(Path(__file__).parents[1]) and file.name != "contextlib.py"


def _execute(path: Path, folders: Sequence[Path]) -> list[str]:
    """Returns the source of the file, and of the modules and packages beside it that it imported.

    All of them leave `sys.modules` again. They are then pickled by value, so that workers need no
    copy, and are read afresh by the next study.
    """
    module = ModuleType(f"burrsim_plugin_{path.stem.replace('.', '_')}")
    module.__file__ = str(path)
    before = set(sys.modules)
    sys.modules[module.__name__] = module
    with _importing_from(folders), contained():
        try:
            exec(compile(_source(path), str(path), "exec"), vars(module))
        finally:
            new = {n: getattr(sys.modules[n], "__dict__", {}) for n in set(sys.modules) - before}
            own = {name: new[name].get("__file__") for name in new if lies_in(new[name], folders)}
            for name in {*own, module.__name__}:
                del sys.modules[name]
    return sorted(_source(Path(file)) for file in {*own.values(), str(path)} if file)


@contextmanager
def _importing_from(folders: Sequence[Path]) -> Iterator[None]:
    # Python would take its cached bytecode for a file that was edited within the same second.
    saved = list(sys.path), sys.dont_write_bytecode
    sys.path += map(str, folders)
    sys.dont_write_bytecode = True
    importlib.invalidate_caches()
    try:
        yield
    finally:
        added = [entry for entry in sys.path if entry not in (*saved[0], *map(str, folders))]
        sys.path[:], sys.dont_write_bytecode = [*saved[0], *added], saved[1]


def _source(path: Path) -> str:
    return decode(path.read_bytes())[0]
