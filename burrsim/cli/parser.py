"""The commands and their arguments."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Sequence
from typing import Any

from burrsim import __version__

_OVERRIDES = "Hydra overrides, as in n=10,20,40 model.k=2 censoring=type2 replicates=1e5"


def parse_arguments(argv: Sequence[str] | None) -> Namespace:
    parser = _build()
    # Overrides may follow flags, which argparse cannot take in one pass.
    arguments, rest = parser.parse_known_args(argv)
    if not hasattr(arguments, "words") or any(word.startswith("-") for word in rest):
        return parser.parse_args(argv)
    arguments.words += rest
    return arguments


def _build() -> ArgumentParser:
    parser = ArgumentParser(
        prog="burrsim",
        description="Fast, exact Monte Carlo studies of lifetime estimators.",
        epilog="Start with: burrsim new my_study && burrsim run my_study.yaml",
    )
    parser.add_argument("--version", action="version", version=f"burrsim {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, handler: str, purpose: str) -> Any:
        own = commands.add_parser(name, help=purpose, description=f"{purpose.capitalize()}.")
        own.set_defaults(handler=handler)
        return own.add_argument

    add = command("run", "studies:run", "run a study, or resume it, and print its table")
    add("study", metavar="STUDY", help="a YAML file, or a name from `burrsim list`")
    add("words", metavar="key=value", nargs="*", default=[], help=_OVERRIDES)
    add("--dry-run", action="store_true", help="print the cells, the time and the disk it needs")
    add("-m", "--multirun", action="store_true", help="accepted, and never needed")

    add = command("summarize", "stores:summarize", "print a store's tables, or write its report")
    add("store", metavar="STORE")
    formats = ("text", "markdown", "latex", "csv", "html", "xlsx")
    add("--format", choices=formats, help="by default text, or what the output's name implies")
    several = {"nargs": "+", "action": "extend", "default": []}
    add("--measure", metavar="M", help="as in mse, bias, coverage, risk_log", **several)
    add("--rows", metavar="K", help="as in n, model.k, censoring, estimator, target", **several)
    add("--columns", metavar="K", help="keys as for --rows", **several)
    add("--targets", metavar="T", help="only these targets", **several)
    add("--style", choices=("plain", "paper"), help="paper prints symbols, and a full caption")
    add("--digits", metavar="N", type=int, help="decimals; by default what the errors support")
    add("--errors", action=BooleanOptionalAction, help="show Monte Carlo standard errors")
    add("--symbols", metavar="NAME=SYMBOL", help="for the paper style, as in k=theta", **several)
    add("--caption", metavar="TEXT", help="in place of the table's own")
    add("--compare", choices=("estimators", "schemes"), help="rankings and paired differences")
    add("--plot", metavar="FILE", help="also save a plot, as PNG, PDF or SVG")
    kinds = ("risk", "coverage", "power", "distribution", "nested_loop", "audit")
    add("--kind", choices=kinds, default="risk", help="of plot")
    add("--against", metavar="K", help="the plot's horizontal axis, by default n")
    add("--output", metavar="FILE", help="write a .txt, .md, .tex, .csv, .html or .xlsx file")

    add = command("reproduce", "papers:reproduce", "rebuild five papers, and audit their figures")
    add("words", metavar="PAPER | key=value", nargs="*", default=[], help="by default all five")

    add = command("fit", "fits:fit", "fit real data")
    add("data", metavar="DATA", help="a text, xlsx or Parquet file, or - for standard input")
    add("words", metavar="SPEC.yaml | key=value", nargs="*", default=[], help="as in model=burr10")
    add("--format", choices=("text", "csv", "json"), default="text")
    add("--plot", metavar="FILE", help="save diagnostic plots as PNG, PDF or SVG")

    add = command("status", "status:status", "say what a store holds, and what it lacks")
    add("store", metavar="STORE")

    add = command("merge", "stores:merge", "gather stores that were filled on separate disks")
    add("target", metavar="TARGET", help="the store to add to, made if need be")
    add("sources", metavar="SOURCE", nargs="+")

    add = command("sample", "stores:sample", "draw one replicate's sample again, as CSV")
    add("store", metavar="STORE")
    add("cell", metavar="CELL")
    add("replicate", metavar="REPLICATE", type=int)
    add("--plugins", metavar="FILE", help="that define the cell's family or scheme", **several)

    command(
        "list", "starting:list_names", "list the bundled studies, families, schemes and methods"
    )

    add = command("new", "starting:new", "write a study file to start from")
    add("name", metavar="NAME")
    add("--from", dest="source", metavar="STUDY", help="copy a study from `burrsim list`")
    return parser
