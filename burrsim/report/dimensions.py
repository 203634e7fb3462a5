"""The keys by which a summary's rows can be arranged, and each row's label under them."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from burrsim.report.symbols import Symbols
from burrsim.study.merging import covers
from burrsim.study.plans import is_plan, plan_text
from burrsim.summary.frame import as_text, is_of_scheme

_NAMES = ("scheme", "family", "method", "name")


class Dimensions:
    """A key is a column of settings, a section of them such as `censoring`, or a row's own."""

    def __init__(self, summary: pd.DataFrame, axes: Sequence[str]) -> None:
        self._summary, self._axes = summary, axes
        names = list(summary.columns)
        self._settings = names[1 : names.index("estimator")]
        self._cells = summary.drop_duplicates("cell").set_index("cell")[self._settings]
        for key in filter(is_plan, self._settings):
            self._cells[key] = self._cells[key].map(plan_text, na_action="ignore")
        self._varying = [c for c in self._settings if self._cells[c].nunique(dropna=False) > 1]

    def labels(self, key: str) -> pd.Series:
        if key in ("estimator", "target", "cell"):
            return self._summary[key]
        return self._summary["cell"].map(self._cell_labels(key))

    @cached_property
    def cell_keys(self) -> list[str]:
        """The cases' labels and the grid's axes, then whatever those leave unsaid."""
        stated = [key for key in ("case", *self._axes) if _beneath(key, self._varying)]
        unsaid = [c for c in self._varying if self.count([*stated, c]) > self.count(stated)]
        # Where the scheme or the fitted family differs, its details read best beside its name.
        whole = [
            name.partition(".")[0] for name in ("censoring.scheme", "fit.family") if name in unsaid
        ]
        keys = [next((section for section in whole if covers(section, c)), c) for c in unsaid]
        return list(dict.fromkeys(stated + keys))

    def keys_beside(self, *placed: str) -> list[str]:
        """The fewest more that tell the cells apart."""
        keys = list(placed)
        for key in self.cell_keys:
            if self.count([*keys, key]) > self.count(keys):
                keys.append(key)
        return keys[len(placed) :]

    @property
    def keys_beside_scheme(self) -> list[str]:
        """Those that tell apart the groups of cells within which only the scheme differs."""
        keys: list[str] = []
        for column in self._varying:
            is_scheme = column == "case" or is_of_scheme(column)
            if not is_scheme and self.count([*keys, column]) > self.count(keys):
                keys.append(column)
        return keys

    @property
    def scheme_keys(self) -> list[str]:
        """The briefest that name the schemes. Groups with schemes of their own may need several."""
        beside = self.keys_beside_scheme
        briefest = ["case"] * ("case" in self.cell_keys) + ["censoring.scheme"]
        briefest += [*filter(is_of_scheme, self.cell_keys), "censoring"]
        telling = [key for key in briefest if not self.keys_beside(key, *beside)]
        return telling[:1] or self.keys_beside(*beside)

    def count(self, keys: Sequence[str]) -> int:
        """How many groups of cells the keys tell apart."""
        columns = [c for key in keys for c in _beneath(key, self._varying)]
        return len(self._cells[list(dict.fromkeys(columns))].drop_duplicates()) if columns else 1

    def shared(self) -> dict[str, Any]:
        """The settings of the design that all the cells have alike."""
        first = _settings(self._cells.drop(columns=self._varying))[0]
        unsaid = ("seed", "case", "estimators")
        return {
            name: value
            for key, value in first.items()
            if key.partition(".")[0] not in unsaid
            for name in self._as_inherited(key)
        }

    def _as_inherited(self, key: str) -> list[str]:
        """Where some groups have an `n` or scheme of their own, the study's is just the others'."""
        section = key.partition(".")[0]
        groups = dict.fromkeys(c.split(".")[1] for c in self._settings if c.startswith("groups."))
        has_own = {
            group: self._cells[_beneath(f"groups.{group}.{section}", self._settings)].notna()
            for group in groups
        }
        heirs = [group for group, given in has_own.items() if not given.any(axis=1).all()]
        if section not in ("n", "censoring") or len(heirs) == len(groups):
            return [key]
        return [f"groups.{group}.{key}" for group in heirs]

    def constants(self) -> str:
        """The shared settings, as in "burr12, c=4, k=2; n=30; complete"."""
        sections: dict[str, list[str]] = {}
        for key, value in self.shared().items():
            if (key, value) != ("model.scale", 1):
                opening, name = _section_and_name(key)
                sections.setdefault(opening, []).append(_setting(name, value))
        return "; ".join(
            name * name.endswith(" ") + ", ".join(texts) for name, texts in sections.items()
        )

    def behind_cases(self, placed: Sequence[str]) -> dict[str, dict[str, Any]]:
        """For each case, the settings that it fixes and that the placed keys do not show."""
        shown = {column for key in placed for column in _beneath(key, self._varying)}
        hidden = [column for column in self._varying if column not in shown]
        return {
            case: _settings(cells.loc[:, cells.nunique(dropna=False) == 1])[0]
            for case, cells in self._cells[hidden].groupby(self._cell_labels("case"), sort=False)
            if case
        }

    def wording(self, key: str, symbols: Symbols, with_key: bool) -> dict[str, str]:
        """Each of a key's labels as a paper would print it."""
        word = symbols.setting if with_key else symbols.value
        if key in ("estimator", "target", "cell"):
            return {label: word(key, label) for label in self._summary[key].unique()}
        worded = (
            word(key, own[key]) if list(own) == [key] else symbols.design(own)
            for own in _settings(self._cells[self._columns_of(key)])
        )
        return dict(zip(self._cell_labels(key), worded, strict=True))

    def _columns_of(self, key: str) -> list[str]:
        return _beneath(key, self._varying) or _beneath(key, self._settings)

    def _cell_labels(self, key: str) -> pd.Series:
        if key in self._settings and _beneath(key, self._settings) == [key]:
            return self._cells[key].map(lambda value: "" if pd.isna(value) else _text(value))
        columns = self._columns_of(key)
        names = [column[len(key) + 1 :] for column in columns]
        labels = [
            ", ".join(_setting(n, v) for n, v in zip(names, values, strict=True) if pd.notna(v))
            for values in self._cells[columns].itertuples(index=False)
        ]
        return pd.Series(labels, index=self._cells.index)


def _beneath(key: str, columns: Sequence[str]) -> list[str]:
    return [column for column in columns if covers(key, column)]


def _settings(cells: pd.DataFrame) -> list[dict[str, Any]]:
    rows = cells.to_dict("records") or [{}]
    return [{key: value for key, value in row.items() if pd.notna(value)} for row in rows]


def _section_and_name(key: str) -> tuple[str, str]:
    """A section that ends in a space is printed before its settings."""
    section, _, rest = key.partition(".")
    if section in ("groups", "causes", "families"):
        owner, _, rest = rest.partition(".")
        return f"{owner}: ", re.sub(r"^(model|censoring|covariates)\.", "", rest)
    return section + " " * (section == "fit"), rest or key


def _setting(name: str, value: object) -> str:
    return _text(value) if name in (*_NAMES, "") else f"{name}={_text(value)}"


def _text(value: object) -> str:
    return as_text(value.item() if hasattr(value, "item") else value)
