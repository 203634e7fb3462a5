"""`burrsim list` and `burrsim new`."""

import json
import os
import re
import shlex
import textwrap
from argparse import Namespace
from pathlib import Path

from burrsim.errors import InputError, suggest

_TEMPLATE = """\
seed: 1
replicates: 5000
model: {family: burr12, c: 3, k: 0.5, estimate: [k]}  # c is known
censoring: {scheme: type2, censored: 0.3}
targets: [k, reliability@1]
estimators:
  ML: {method: mle, interval: exact}
  UMVU: {method: umvu}
  Bayes: {method: bayes, prior: {k: {shape: 1, rate: 2}}, interval: hpd}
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
    texts = _copies(arguments.source, path) if arguments.source else {path: _TEMPLATE}
    if taken := [str(file) for file in texts if os.path.lexists(file)]:
        raise InputError(f"{taken[0]} exists, and was left as it is. Choose another name.")
    # Under its old name, the copy would run into the original's store.
    name = path.stem if path.stem.isidentifier() else json.dumps(path.stem, ensure_ascii=False)
    texts[path] = f"name: {name}\n" + re.sub(r"(?m)^name:.*\n", "", texts[path])
    path.parent.mkdir(parents=True, exist_ok=True)
    for file, text in texts.items():
        file.write_text(text, encoding="utf-8")
    print(f"Wrote {', '.join(map(str, texts))}. Run it with: burrsim run {shlex.quote(str(path))}")


def _copies(study: str, path: Path) -> dict[Path, str]:
    """A bundled study and the files that it needs, which take the new name as a prefix."""
    from burrsim.study.bundled import bundled_studies
    from burrsim.study.yaml_text import parse_yaml

    if study not in (studies := bundled_studies()):
        raise InputError(f"--from: there is no bundled study '{study}'. {suggest(study, studies)}")
    prefix = re.sub(r"[^\w-]", "_", path.stem) + "_"
    texts, waiting = {}, [(studies[study], path)]
    for source, copy in waiting:
        text = source.read_text(encoding="utf-8")
        settings = parse_yaml(text) if source.suffix == ".yaml" else {}
        bases = [entry for entry in settings.get("defaults", ()) if isinstance(entry, str)]
        figures = settings.get("published", {}).get("file")
        for name in (*bases, *settings.get("plugins", ()), *([figures] if figures else [])):
            file = source.with_name(f"{name}.yaml" if name in bases else name)
            if file.is_file():
                mention = rf"\b((?:defaults|plugins|file):[^#]*?)\b({re.escape(name)})\b"
                text = re.sub(mention, rf"\g<1>{prefix}\2", text, count=1)
                waiting.append((file, path.with_name(prefix + file.name)))
        texts[copy] = text
    return texts


def list_names(arguments: Namespace) -> None:
    from burrsim.families import FAMILIES, read_family
    from burrsim.inference.losses import LOSSES
    from burrsim.inference.methods import METHODS
    from burrsim.sampling.scheme_reader import SCHEMES
    from burrsim.settings import Section
    from burrsim.study.bundled import bundled_studies, group_options
    from burrsim.study.files import read_yaml
    from burrsim.study.grid import GROUPS

    studies = bundled_studies()
    width = max(map(len, studies), default=0)
    print("Bundled studies, for `burrsim run NAME`:")
    for name, path in studies.items():
        print(f"  {name:{width}}  {read_yaml(path).get('description', '')}")
    families = (
        f"{name}({','.join(f.parameters)})"
        for name in FAMILIES.entries()
        if (f := read_family(Section({"family": name})))
    )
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
