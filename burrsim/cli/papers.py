"""`burrsim reproduce`."""

from argparse import Namespace

from burrsim.engine.progress import say
from burrsim.papers.interface import folder_for
from burrsim.papers.reproduction import reproduce as rebuild
from burrsim.report.formats import render
from burrsim.study.overrides import parse_overrides


def reproduce(arguments: Namespace) -> None:
    names = [word for word in arguments.words if "=" not in word]
    overrides = parse_overrides(word for word in arguments.words if "=" in word)
    out = folder_for(overrides)
    print(render(rebuild(names, overrides, out), "text"), end="")
    say(f"The tables, audit.parquet and report.html are in {out}.")
