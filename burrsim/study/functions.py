"""Plain functions where settings from Python name an estimator."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from burrsim.errors import InputError
from burrsim.plugins import register_estimator
from burrsim.registry import added_names
from burrsim.study.overrides import Change

_HOLDERS = ("grid", "cases")


def name_functions(
    settings: dict[str, Any], overrides: Sequence[Change]
) -> tuple[dict[str, Any], list[Change]]:
    """With each function registered in the present plugin scope, and its name in its place."""
    changes = [
        Change(change.key, tuple(_named(value, change.key.split(".")) for value in change.values))
        for change in overrides
    ]
    return _named(settings, []), changes


def _named(value: Any, path: list[str]) -> Any:
    path = path[1:] if path and path[0] in _HOLDERS else path
    is_listed = path[:1] == ["estimators"] and len(path) > 1
    if isinstance(value, list):
        return [_named(entry, path) for entry in value]
    if isinstance(value, Mapping):
        if is_listed and callable(value.get("method")):
            name = _register(value["method"], path[1], bool(value.get("batched")))
            value = {k: v for k, v in value.items() if k != "batched"} | {"method": name}
        return {k: _named(v, [*path, k] if path else k.split(".")) for k, v in value.items()}
    if not callable(value):
        return value
    if is_listed and path[2:] in ([], ["method"]):
        return _register(value, path[1], batched=False)
    raise InputError(
        f"{'.'.join(path)}: only an estimator can be given as a function. Register anything else, "
        "as with burrsim.register_loss, and give its name."
    )


def _register(function: Callable[..., Any], label: str, batched: bool) -> str:
    """The brackets keep a function called `mle` from shadowing the built-in."""
    known = {
        name.removeprefix("estimator "): added.made_from[0]
        for name, added in added_names().items()
        if name.startswith("estimator ")
    }
    # One that is registered already knows whether it takes batches.
    for name, other in known.items():
        if other is function and not batched and not name.endswith(")"):
            return name
    stem = getattr(function, "__name__", "")
    name = f"{stem if stem.isidentifier() else label}({'batch' if batched else ''})"
    while known.get(name, function) is not function:
        name = f"_{name}"
    register_estimator(name, batched=batched)(function)
    return name
