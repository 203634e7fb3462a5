"""Study files and config groups, as plain nested data."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from burrsim.errors import InputError, suggest
from burrsim.study.bundled import CONF, bundled_studies
from burrsim.study.merging import merge
from burrsim.text import decode

MAX_FILE_BYTES = 20_000_000
# Values in a file once its YAML aliases are written out, which a few lines can make astronomical.
MAX_VALUES = 2_000_000


def find_study(name: str | os.PathLike[str]) -> Path:
    bundled = bundled_studies()
    for path in (Path(name), bundled.get(str(name)), Path(f"{name}.yaml")):
        if path and path.is_file():
            return path
    raise InputError(f"'{name}' is neither a file nor a bundled study. {suggest(name, bundled)}")


def read_yaml(path: Path) -> dict[str, Any]:
    """A file's settings, with its Hydra `defaults` list, if any, composed."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"it is past the limit of {MAX_FILE_BYTES:,} bytes.")
        settings = _parse(decode(path.read_bytes())[0])
        return _compose(settings, path.parent) if "defaults" in settings else settings
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        raise InputError(f"{path}, line {line}: not valid YAML: {error.problem}.") from None
    except (InputError, OSError, OmegaConfBaseException, yaml.YAMLError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None


def read_group(group: str, option: str, folder: Path) -> dict[str, Any] | None:
    """An option of a config group. One beside the study comes before the packaged one."""
    paths = (home / group / f"{option}.yaml" for home in (folder, folder / "conf", CONF))
    return next((read_yaml(path) for path in paths if path.is_file()), None)


def plain(value: Any) -> Any:
    """Dicts with text keys, lists, numbers and text, from whatever Python offers in their place."""
    if OmegaConf.is_config(value):
        value = OmegaConf.to_container(value)
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(entry) for entry in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return (
        value if value is None or isinstance(value, int | float) or callable(value) else str(value)
    )


def resolve(settings: dict[str, Any]) -> dict[str, Any]:
    """Fill in `${...}` references."""
    if "${" not in repr(settings):
        return settings
    try:
        return plain(OmegaConf.to_container(OmegaConf.create(settings), resolve=True))
    except OmegaConfBaseException as error:
        raise InputError(f"{error.full_key}: {str(error).splitlines()[0]}") from None


def _parse(text: str) -> dict[str, Any]:
    tree = yaml.compose(text, yaml.SafeLoader)
    if not isinstance(tree, yaml.MappingNode):
        raise InputError("it must hold settings, one `key: value` to a line.")
    waiting: list[Any] = [tree]
    for node in waiting:
        if len(waiting) > MAX_VALUES:
            raise InputError(f"it holds more than the limit of {MAX_VALUES:,} values.")
        if isinstance(node, yaml.CollectionNode):
            waiting += [child[1] if isinstance(child, tuple) else child for child in node.value]
    return plain(OmegaConf.create(text))


def _compose(settings: dict[str, Any], folder: Path) -> dict[str, Any]:
    from hydra import compose, initialize_config_dir
    from hydra.core.config_store import ConfigStore
    from hydra.core.global_hydra import GlobalHydra
    from hydra.errors import HydraException

    # Hydra's own settings can name packages to import, so the study's are not passed on.
    defaults = settings.pop("defaults")
    if not isinstance(defaults, list):
        raise InputError("defaults: must be a list, as in [base_study, {model: burr10}].")
    others = [entry for entry in defaults if entry != "_self_"]
    root = {"defaults": [*others, "_self_"], "hydra": {"searchpath": [f"file://{CONF}"]}}
    ConfigStore.instance().store("burrsim_study", root)
    # The caller may be a Hydra application itself.
    callers = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with initialize_config_dir(str(folder.resolve()), version_base="1.3"):
            inherited = plain(compose("burrsim_study"))
    except (HydraException, ValueError) as error:
        raise InputError(f"defaults: {str(error).split('Config search path')[0].strip()}") from None
    finally:
        GlobalHydra.instance().hydra = callers
    return merge(settings, inherited) if defaults[:1] == ["_self_"] else merge(inherited, settings)
