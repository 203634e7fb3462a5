"""The config groups and experiments that come with burrsim."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel holds both folders inside the package, and a checkout beside it.
_HOME = _PACKAGE if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent
CONF = _HOME / "conf"
EXPERIMENTS = _HOME / "experiments"


def bundled_studies() -> dict[str, Path]:
    """A paper's `study.yaml` goes by the paper's name, and its other studies by PAPER/STEM."""
    files = sorted(EXPERIMENTS.glob("*/*.yaml"), key=lambda f: (f.parent, f.stem != "study", f))
    return {f"{file.parent.name}/{file.stem}".removesuffix("/study"): file for file in files}


def group_options(group: str) -> list[str]:
    return sorted(file.stem for file in (CONF / group).glob("*.yaml"))
