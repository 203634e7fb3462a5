import ast
import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
BENEATH_ALL = {"errors", "frozen", "importing", "registry", "settings", "text"}


def test_imports_point_down_the_manuals_table():
    table = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*?`) \|", table, re.M)
    depth = {name: i for i, row in enumerate(rows) for name in re.findall(r"\w+", row)}
    depth |= dict.fromkeys(BENEATH_ALL, len(rows)) | {"__init__": -1, "__main__": -1}
    upward = [
        f"{path.relative_to(ROOT)} imports {imported}"
        for path in (ROOT / "burrsim").rglob("*.py")
        for imported in re.findall(r"from burrsim\.(\w+)", path.read_text(encoding="utf-8"))
        if depth[imported] < depth[path.relative_to(ROOT / "burrsim").parts[0].removesuffix(".py")]
    ]
    assert upward == []


def test_generic_code_names_no_burr_family():
    own = ("families/burr.py", "inference/burr/", "fitting/sufficient.py", "papers/")
    named = [
        f"{place} names {name}"
        for path in (ROOT / "burrsim").rglob("*.py")
        if not (place := path.relative_to(ROOT / "burrsim").as_posix()).startswith(own)
        for name in re.findall(r"\b(?:BURR\d+|Burr\d+\w*|is_mixture)\b", path.read_text("utf-8"))
    ]
    assert named == []


def test_every_package_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    required = [*project["dependencies"], *project["optional-dependencies"]["dask"]]
    declared = {re.match(r"[\w-]+", line)[0].replace("-", "_") for line in required}
    sources = (ast.parse(path.read_bytes()) for path in (ROOT / "burrsim").rglob("*.py"))
    imported = {
        (node.module if isinstance(node, ast.ImportFrom) else alias.name).partition(".")[0]
        for tree in sources
        for node in ast.walk(tree)
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    }
    packages = {{"hydra": "hydra_core", "yaml": "pyyaml"}.get(name, name) for name in imported}
    assert packages - sys.stdlib_module_names - {"burrsim"} <= declared
