"""Running the files that a study lists under `plugins`. Nothing else in a study runs code."""

import sys
import traceback
from pathlib import Path
from types import ModuleType

from burrsim.errors import InputError
from burrsim.registry import added_names
from burrsim.sampling.streams import digest
from burrsim.settings import Section
from burrsim.text import decode


def load_plugins(root: Section, folder: Path) -> dict[str, str]:
    """Run each file in the present plugin scope. Returns a hash of the code behind each name."""
    hashes: dict[str, str] = {}
    for name in root.names("plugins"):
        path = next((p for p in (folder / name, Path(name)) if p.is_file()), None)
        if path is None:
            root.refuse("plugins", f"there is no file {folder / name}.")
            continue
        try:
            source_hash = digest(_execute(path.resolve()))[:16]
        except Exception as error:
            root.refuse("plugins", f"{name}: {explain(error, path.resolve())}")
        else:
            hashes |= dict.fromkeys(sorted(added_names().keys() - set(hashes)), source_hash)
    return hashes


def explain(error: Exception, path: Path | None = None) -> str:
    """An exception from a user's code in one line, with where it was raised."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if (frame.filename == str(path) if path else "burrsim" not in Path(frame.filename).parts)
    ]
    where = f" ({Path(frames[0].filename).name}, line {frames[0].lineno})" if frames else ""
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return f"{kind}{error}{where}"


def _execute(path: Path) -> list[str]:
    """Returns the source of the file, and of the modules beside it that it imported.

    All of them leave `sys.modules` again. They are then pickled by value, so that workers need no
    copy, and are read afresh by the next study.
    """
    module = ModuleType(f"burrsim_plugin_{path.stem}")
    module.__file__ = str(path)
    before = set(sys.modules)
    sys.modules[module.__name__] = module
    sys.path.append(str(path.parent))
    try:
        exec(compile(_source(path), str(path), "exec"), vars(module))
    finally:
        sys.path.pop()
        files = {
            name: Path(getattr(sys.modules[name], "__file__", None) or "")
            for name in set(sys.modules) - before
        }
        own = {name: file for name, file in files.items() if file.parent == path.parent}
        for name in own:
            del sys.modules[name]
    return sorted(_source(file) for file in own.values() if file.suffix == ".py")


def _source(path: Path) -> str:
    return decode(path.read_bytes())[0]
