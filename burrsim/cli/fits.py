"""`burrsim fit`."""

from argparse import Namespace

from burrsim.engine.progress import say
from burrsim.errors import InputError
from burrsim.fitting import fit_data
from burrsim.registry import plugin_scope
from burrsim.store.files import check_output
from burrsim.study.fits import read_fit_settings
from burrsim.study.overrides import parse_overrides


def fit(arguments: Namespace) -> None:
    overrides = [word for word in arguments.words if "=" in word or word.startswith("~")]
    specs = [word for word in arguments.words if word not in overrides]
    if len(specs) > 1:
        raise InputError(f"Give one specification at most, not {' and '.join(specs)}.")
    if arguments.plot:
        check_output(arguments.plot, arguments.data, *specs)
    with plugin_scope():
        settings = read_fit_settings(specs[0] if specs else None, parse_overrides(overrides))
        result = fit_data(arguments.data, settings)
    if arguments.plot:
        result.plot(arguments.plot)
    if arguments.format == "csv":
        for remark in (result.description, *result.notes):
            say(remark)
    print(result.render(arguments.format).rstrip("\n"))
