"""`burrsim list` and `burrsim new`."""

import json
import textwrap
from argparse import Namespace
from pathlib import Path

from burrsim.errors import InputError

_TEMPLATE = """\
name: {name}
seed: 1
replicates: 5000
model: {{family: burr12, c: 3, k: 0.5, estimate: [k]}}  # c is known
censoring: {{scheme: type2, censored: 0.3}}
targets: [k, reliability@1]
estimators:
  ML: {{method: mle, interval: exact}}
  UMVU: {{method: umvu}}
  Bayes: {{method: bayes, prior: {{k: {{shape: 1, rate: 2}}}}, interval: hpd}}
grid:  # crossed axes, over any dotted key
  n: [10, 20, 40]
  model.k: [0.5, 2]
"""


def new(arguments: Namespace) -> None:
    path = Path(arguments.name)
    if not path.name or path.name == "..":
        raise InputError(f"'{arguments.name}' is no name for a file.")
    if path.suffix not in (".yaml", ".yml"):
        path = path.with_name(f"{path.name}.yaml")
    if path.exists():
        raise InputError(f"{path} exists, and was left as it is. Choose another name.")
    path.parent.mkdir(parents=True, exist_ok=True)
    name = path.stem if path.stem.isidentifier() else json.dumps(path.stem, ensure_ascii=False)
    path.write_text(_TEMPLATE.format(name=name), encoding="utf-8")
    print(f"Wrote {path}. Run it with: burrsim run {path}")


def list_names(arguments: Namespace) -> None:
    from burrsim.families import FAMILIES
    from burrsim.inference.losses import LOSSES
    from burrsim.inference.methods import METHODS
    from burrsim.sampling.designs import SCHEMES
    from burrsim.study.bundled import bundled_studies, group_options
    from burrsim.study.files import read_yaml
    from burrsim.study.grid import GROUPS

    studies = bundled_studies()
    width = max(map(len, studies), default=0)
    print("Bundled studies, for `burrsim run NAME`:")
    for name, path in studies.items():
        print(f"  {name:{width}}  {read_yaml(path).get('description', '')}")
    families = (f"{name}({','.join(f.parameters)})" for name, f in FAMILIES.entries().items())
    lists = {
        "Families": [*families, "scipy.NAME"],
        "Schemes": SCHEMES.entries(),
        "Methods": METHODS.entries(),
        "Losses": LOSSES.entries(),
        **{f"Config group {group}=": group_options(group) for group in GROUPS},
    }
    for title, names in lists.items():
        print(f"\n{title}:".replace("=:", "=NAME:"))
        print(textwrap.indent(textwrap.fill("  ".join(names), 96), "  "))
