"""A Hydra `defaults` list, as the layers of settings that it stands for.

Hydra itself would merge them by another rule than a study's cases and overrides follow, and would
read the files as YAML 1.1.
"""

import posixpath
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from burrsim.errors import InputError

_MAX_FILES = 100
_ENTRY = re.compile(r"((?:(?:optional|override) +)*)([^@]*)(?:@(.*))?", re.S)
_PACKAGE_LINE = re.compile(r"(?:\s*#.*\n)*?\s*#\s*@package\s+(\S+)")


class File(NamedTuple):
    text: str
    settings: dict[str, Any]


class _Entry(NamedTuple):
    words: list[str]  # optional, override
    group: str  # its folder, from the root of the search path
    options: list[str]
    package: str | None  # the key that it goes under, if that is given


def layers(path: Path, folders: Sequence[Path], read: Callable[[Path], File]) -> list[Any]:
    """Each is laid over those before it. `folders` are searched in turn for what a list names."""
    composer = _Composer(folders, cache(read))
    composer.compose(path)  # finds the `override` entries, which reach back to earlier ones
    found = composer.compose(path)
    if unmatched := composer.overrides.keys() - composer.groups:
        raise InputError(f"{path}: defaults: there is no `{min(unmatched)}` to override.")
    return found


class _Composer:
    def __init__(self, folders: Sequence[Path], read: Callable[[Path], File]) -> None:
        self._folders, self._read = folders, read
        self.overrides: dict[str, list[str]] = {}

    def compose(self, path: Path) -> list[dict[str, Any]]:
        self._chosen, self._count = dict(self.overrides), 0
        self.groups: set[str] = set()
        return list(self._layers((path,), "", []))

    def _layers(self, chain: tuple[Path, ...], group: str, package: list[str]) -> Iterator[Any]:
        path, own = chain[-1], dict(self._read(chain[-1]).settings)
        listed = own.pop("defaults", [])
        if not isinstance(listed, list):
            raise _refusal(path, "must be a list, as in [base_study, {model: burr10}].")
        if len(chain) > 1:
            own.pop("hydra", None)
        for key in reversed(package):
            own = {key: own}
        overrides = {}
        for written in listed if "_self_" in listed else [*listed, "_self_"]:
            if written == "_self_":
                yield own
                continue
            entry = _read_entry(written, path)
            folder = posixpath.normpath(posixpath.join(group, entry.group)).lstrip("/")
            name = folder if entry.package is None else f"{folder}@{entry.package}"
            if folder.partition("/")[0] == "hydra":  # launchers and logging, which do not apply
                continue
            if "override" in entry.words:
                overrides[name] = entry.options
                continue
            if isinstance(written, dict):
                self.groups.add(name)
                entry = entry._replace(options=self._chosen.get(name, entry.options))
            for option in entry.options:
                if file := self._find(folder, option, entry, chain):
                    inner = _package(package, entry, self._read(file).text)
                    yield from self._layers((*chain, file), folder, inner)
        self.overrides |= overrides

    def _find(self, group: str, option: str, entry: _Entry, chain: Sequence[Path]) -> Path | None:
        name = Path(group, option if option.endswith(".yaml") else f"{option}.yaml")
        file = next((f / name for f in self._folders if (f / name).is_file()), None)
        if file is None and "optional" not in entry.words:
            raise _refusal(chain[-1], f"there is no file {self._folders[0] / name}.")
        if file and any(map(file.samefile, chain)):
            raise _refusal(chain[-1], f"{file} would inherit from itself.")
        self._count += 1
        if self._count > _MAX_FILES:
            raise _refusal(chain[0], f"it takes in more than the limit of {_MAX_FILES} files.")
        return file


def _read_entry(written: Any, path: Path) -> _Entry:
    if "${" in str(written):
        raise _refusal(path, f"cannot hold a reference, as {written} does.")
    if isinstance(written, str):
        name, at, package = written.partition("@")
        group, option = posixpath.split(name)
        return _Entry([], group, [option], package if at else None)
    if isinstance(written, dict) and len(written) == 1:
        ((key, value),) = written.items()
        options = value if isinstance(value, list) else [] if value is None else [value]
        if (match := _ENTRY.fullmatch(key)) and not any(isinstance(o, dict) for o in options):
            return _Entry(match[1].split(), match[2], list(map(str, options)), match[3])
    raise _refusal(path, f"{written} is neither a file's name nor {{group: option}}.")


def _package(outer: list[str], entry: _Entry, text: str) -> list[str]:
    """The keys under which a file's settings go: by its entry, its header, or else its folder."""
    if entry.package is not None:
        keys = [*outer, *entry.package.split(".")]
    elif header := _PACKAGE_LINE.match(text):
        keys = header[1].split(".")
    else:
        keys = [*outer, *entry.group.split("/")]
    if "_global_" in keys:
        keys = keys[keys.index("_global_") + 1 :]
    keys = [part for key in keys for part in (entry.group if key == "_group_" else key).split("/")]
    return [key for key in keys if key not in ("", ".", "..", "_here_")]


def _refusal(path: Path, reason: str) -> InputError:
    return InputError(f"{path}: defaults: {reason}")
