"""All that a user's function or class rests on: code, data, modules and generators.

Live objects are followed, not files, so this serves a notebook as it does a plugin. Comments,
docstrings and line numbers leave no trace. An installed library counts by its names alone.
"""

import ast
import copyreg
import dis
import hashlib
import random
import sys
import sysconfig
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

GENERATORS = (np.random.BitGenerator, np.random.RandomState, random.Random)
_LIBRARIES = {Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")}
_INCIDENTAL = {
    *("__annotations__", "__annotate_func__", "__builtins__", "__cached__", "__dict__", "__doc__"),
    *("__dataclass_fields__", "__dataclass_params__", "__file__", "__firstlineno__", "__loader__"),
    *("__module__", "__name__", "__package__", "__path__", "__slotnames__", "__spec__"),
    *("__warningregistry__", "__weakref__", "_abc_impl"),
}


def lies_in(namespace: Mapping[str, Any], folders: Collection[Path]) -> bool:
    """Whether a module was found in one of the folders, alone or within a package."""
    return _home(namespace) in folders and namespace["__name__"].partition(".")[0] != "burrsim"


def _home(namespace: Mapping[str, Any]) -> Path | None:
    """The entry of `sys.path` that a module came from."""
    depth, file = namespace.get("__name__", "").count("."), namespace.get("__file__")
    if file and not file.endswith(".py"):
        return None
    place = next(iter(namespace.get("__path__") or ()), file)
    parents = Path(place).resolve().parents if place else ()
    return parents[depth] if depth < len(parents) else None


class Reach:
    """The user's code is that in `folders`, beside the definition, or in no importable module."""

    def __init__(self, definition: Any, *options: Any, folders: Iterable[Path] = ()) -> None:
        self.generators: list[Any] = []
        self.modules: set[str] = set()  # the user's, of those in sys.modules
        self.late: set[str] = set()  # the user's, of those that a function imports as it runs
        self._origin = getattr(definition, "__module__", None)
        origin = sys.modules.get(self._origin or "")
        main = _home(vars(sys.modules["__main__"]))
        homes = {*folders, origin and _home(vars(origin)), main, Path.cwd()}
        self._folders = {
            home
            for home in homes
            if home and home not in _LIBRARIES and not home.name.endswith("-packages")
        }
        self._seen: dict[int, tuple[int, Any]] = {}
        self._hash = hashlib.sha256()
        walks = [self._visit((definition, *options))]  # a user's data may be too deep to recurse
        while walks:
            try:
                walks.append(self._visit(next(walks[-1])))
            except StopIteration:
                walks.pop()

    @cached_property
    def digest(self) -> str:
        """Each version of Python compiles in its own way, so it is named."""
        return f"{sys.implementation.cache_tag}:{self._hash.hexdigest()[:16]}"

    def _visit(self, value: Any) -> Iterator[Any]:
        """Hash a value. Yields its parts, each of which is visited before the next."""
        if isinstance(value, str | PurePath):
            text = str(value)
            for folder in sorted(map(str, self._folders), key=len, reverse=True):
                # A study that is moved has not been edited.
                if len(folder) > 3 and text.startswith(folder):
                    text = text.removeprefix(folder)
            self._hash.update(ascii(text).encode())
        elif value is None or isinstance(value, int | float | complex | bytes):
            self._hash.update(f"{value!r};".encode())
        elif id(value) in self._seen:
            self._hash.update(f"#{self._seen[id(value)][0]};".encode())
        else:
            if not isinstance(value, tuple | frozenset):  # which Python may or may not share
                self._seen[id(value)] = len(self._seen), value
            self._hash.update(f"{type(value).__name__}(".encode())
            yield from self._parts(value)
            self._hash.update(b")")

    def _parts(self, value: Any) -> Iterable[Any]:
        if isinstance(value, GENERATORS):  # whose state is set before each call
            self.generators.append(value)
            return ()
        if isinstance(value, np.random.Generator):
            return [value.bit_generator]
        if type(value) in (list, tuple):
            return value
        if type(value) is dict:
            return value.items()
        if isinstance(value, set | frozenset):
            return sorted(value, key=repr)
        if type(value) is np.ndarray and value.dtype != object:
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, ModuleType):
            return _entries(vars(value)) if self._is_users(vars(value)) else [value.__name__]
        if isinstance(value, FunctionType) and self._is_users(value.__globals__):
            return self._of_function(value)
        if isinstance(value, type):
            module = sys.modules.get(value.__module__)
            is_users = module is None or self._is_users(vars(module))
            return [value.__bases__, *_entries(vars(value))] if is_users else [value.__qualname__]
        return _of_object(value)

    def _of_function(self, function: FunctionType) -> Iterator[Any]:
        yield from (function.__defaults__, function.__kwdefaults__, vars(function))
        for cell in function.__closure__ or ():
            try:
                yield cell.cell_contents
            except ValueError:  # not yet assigned
                yield None
        yield from self._of_code(function.__code__, function.__globals__)

    def _of_code(self, code: CodeType, namespace: Mapping[str, Any]) -> Iterator[Any]:
        yield code.co_argcount, code.co_kwonlyargcount, code.co_varnames, code.co_exceptiontable
        for step in dis.get_instructions(code):
            operand = code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval
            yield step.opname
            if isinstance(operand, CodeType):
                yield from self._of_code(operand, namespace)
            else:
                yield operand
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and operand not in _INCIDENTAL:
                yield namespace.get(operand)
            elif step.opname == "IMPORT_NAME" and operand:
                yield from self._of_files(operand.partition(".")[0])

    def _of_files(self, name: str) -> Iterator[str]:
        """A module that a function imports as it runs."""
        for folder in sorted(self._folders) if name != "burrsim" else ():
            for file in sorted([*folder.glob(f"{name}.py"), *folder.glob(f"{name}/**/[!.]*.py")]):
                self.late.add(name)
                try:
                    yield ast.dump(ast.parse(file.read_bytes()))
                except SyntaxError:  # which the function will report, if it gets that far
                    yield file.name

    def _is_users(self, namespace: Mapping[str, Any]) -> bool:
        name = namespace.get("__name__", "__main__")
        module = sys.modules.get(name)
        if name == "__main__" or module is None or vars(module) is not namespace:
            # A library may also compile functions in a namespace of their own.
            return name == "__main__" or not _is_installed(namespace)
        if lies_in(namespace, self._folders):
            self.modules.add(name)
            return True
        return name == self._origin and not name.startswith(("numpy", "scipy", "functools"))


def _is_installed(namespace: Mapping[str, Any]) -> bool:
    file = Path(namespace.get("__file__") or "")
    return any(file.is_relative_to(library) for library in _LIBRARIES)


def _entries(namespace: Mapping[str, Any]) -> list[tuple[str, Any]]:
    return [(name, namespace[name]) for name in sorted(namespace) if name not in _INCIDENTAL]


def _of_object(value: Any) -> Iterator[Any]:
    """What it wraps, or else what pickle would keep of it."""
    links = ["__wrapped__", "__func__", "__self__", "fget", "pyfunc", "py_func"]
    links += ["func"] if isinstance(value, cached_property) else []
    wrapped = [getattr(value, link) for link in links if link in dir(value)]
    yield from (getattr(value, "__name__", None), *wrapped)
    if wrapped or isinstance(value, FunctionType):
        return
    try:
        reduce = copyreg.dispatch_table.get(type(value))
        recipe = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception:  # such as an open file, which has nothing to compare
        return
    for part in [recipe] if isinstance(recipe, str) else recipe:
        yield list(part) if isinstance(part, Iterator) else part
