"""Study files and config groups, as plain nested data."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from burrsim.errors import InputError, suggest
from burrsim.study.bundled import CONF, bundled_studies
from burrsim.study.defaults import File, layers
from burrsim.study.merging import assign, spelt_out
from burrsim.study.references import Keys, check_expansion, detached
from burrsim.study.yaml_text import MAX_DEPTH, MAX_VALUES, TOO_DEEP, TOO_MANY, parse_yaml
from burrsim.text import decode

MAX_FILE_BYTES = 20_000_000


def find_study(name: str | os.PathLike[str]) -> Path:
    bundled = bundled_studies()
    for path in (Path(name), bundled.get(str(name)), Path(f"{name}.yaml")):
        if path and path.is_file():
            return path
    raise InputError(f"'{name}' is neither a file nor a bundled study. {suggest(name, bundled)}")


def read_layers(path: Path) -> list[dict[str, Any]]:
    """A file's own settings among those that its `defaults` list names, the weakest first."""
    return layers(path, _search_path(path.parent), _read_file)


def read_yaml(path: Path) -> dict[str, Any]:
    """A file's settings, laid over those that it inherits."""
    first, *rest = read_layers(path)
    settings = {key: spelt_out(key, value) for key, value in first.items()} if rest else first
    for key, value in (entry for layer in rest for entry in layer.items()):
        settings = assign(settings, key, spelt_out(key, value))
    return settings


def read_group(group: str, option: str, folder: Path) -> dict[str, Any] | None:
    """An option of a config group. One beside the study comes before the packaged one."""
    paths = (home / group / f"{option}.yaml" for home in _search_path(folder))
    return next((read_yaml(path) for path in paths if path.is_file()), None)


def plain(settings: Any) -> Any:
    """Dicts with text keys, lists, numbers and text, from whatever Python offers in their place."""
    own = set(map(str, settings)) if isinstance(settings, Mapping) else ()
    count = 0

    def convert(value: Any, place: Keys) -> Any:
        nonlocal count
        count += 1
        if count > MAX_VALUES or len(place) + "".join(place).count(".") > MAX_DEPTH:
            raise InputError(f"{place[0][:40]}: {TOO_MANY if count > MAX_VALUES else TOO_DEEP}")
        if value is None or type(value) in (bool, int, float, str):
            return value
        if OmegaConf.is_config(value):
            value = detached(value, place, own)
        if isinstance(value, Mapping):
            return {str(key): convert(entry, (*place, str(key))) for key, entry in value.items()}
        if isinstance(value, list | tuple | range):
            return [convert(entry, (*place, str(i))) for i, entry in enumerate(value)]
        if hasattr(value, "tolist"):
            return value.tolist()
        return value if isinstance(value, int | float) or callable(value) else str(value)

    return convert(settings, ())


def resolve(settings: dict[str, Any], keys: Collection[str] | None = None) -> dict[str, Any]:
    """Fill in the `${...}` references, under all the keys or just these."""
    holders = [k for k in (settings if keys is None else keys) if "${" in repr(settings.get(k))]
    if not holders:
        return settings
    check_expansion(settings, holders)
    try:
        config = OmegaConf.create(settings)
        return settings | plain({key: _resolved(config[key]) for key in holders})
    except OmegaConfBaseException as error:
        raise InputError(f"{error.full_key}: {str(error).splitlines()[0]}") from None
    except RecursionError:
        raise InputError(f"{holders[0]}: a reference {TOO_DEEP}") from None


def _resolved(value: Any) -> Any:
    return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value


def _search_path(folder: Path) -> tuple[Path, ...]:
    return folder, folder / "conf", CONF


def _read_file(path: Path) -> File:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"it is past the limit of {MAX_FILE_BYTES:,} bytes.")
        return File(text := decode(path.read_bytes())[0], parse_yaml(text))
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        raise InputError(f"{path}, line {line}: not valid YAML: {error.problem}.") from None
    except (InputError, OSError, yaml.YAMLError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
