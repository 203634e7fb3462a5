"""What a study found, in sentences: which is best where, what misses its level, and what failed."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc

from burrsim.report.layout import Layout
from burrsim.report.lettering import Lettering
from burrsim.report.paper import distinct_estimators, listed
from burrsim.report.table import Entry, Table
from burrsim.report.tabulation import failure_totals
from burrsim.report.view import View
from burrsim.summary.paired import loss_behind
from burrsim.text import counted

# The chance that a study in which every level holds is said to miss one.
_FALSE_ALARM = 0.01
_CELLS_NAMED, _SCHEMES_NAMED = 2, 8


class Findings:
    def __init__(self, view: View, layout: Layout) -> None:
        self._view, self._layout = view, layout
        summary = view.summary.assign(nominal=view.nominal)
        is_chosen = summary["target"].isin([*layout.targets, "reject"]) | (not layout.targets)
        self._summary = summary[is_chosen]
        self._symbols = layout.paper_symbols
        self._names = Lettering(self._summary, view.catalogue.axes, self._symbols)
        self._risk = next(filter(loss_behind, layout.measure), "mse")
        labels = {key: self._names.labels(key) for key in self._names.cell_keys}
        self._cells = pd.DataFrame(labels, self._summary.index).set_axis(self._summary["cell"])
        self._cells = self._cells[~self._cells.index.duplicated()]

    def best(self) -> Iterator[str]:
        """For each target, those that are lowest alone, and then those that only ever tie."""
        risk = "MSE" if self._risk == "mse" else self._names.measure(self._risk)
        for target, winners in self._winners.items():
            alone, tied = (defaultdict[str, list[str]](list) for _ in range(2))
            for cell, best in winners.items():
                for name in best:
                    (alone if len(best) == 1 else tied)[name].append(cell)
            phrases = [
                f"{name} has the lowest {risk} {self._where(cells, winners)}"
                for name, cells in sorted(alone.items(), key=lambda pair: -len(pair[1]))
            ]
            if ties := [cell for cell, best in winners.items() if len(best) > 1]:
                always = all(len(cells) == len(ties) for cells in tied.values())
                who = listed(tied) if always else f"two or more of {listed(tied)}"
                phrases.append(f"{who} tie for the lowest {risk} {self._where(ties, winners)}")
            if phrases:
                yield f"For {self._names.value('target', target)}, {'; '.join(phrases)}."

    def best_table(self) -> Table | None:
        """Cell by cell."""
        names, winners = self._names, self._winners
        if not winners or self._cells.columns.empty:
            return None
        rows = [
            (
                [names.value(key, label) for key, label in labels.items()],
                [Entry(remark=" = ".join(own.get(cell, ()))) for own in winners.values()],
            )
            for cell, labels in self._cells.to_dict("index").items()
        ]
        headings = [[names.value("target", target)] for target in winners]
        title = f"Lowest {names.measure(self._risk)}, and any that tie with it"
        return Table(title, list(map(names.key, self._cells)), headings, rows)

    def best_schemes(self) -> Iterator[str]:
        """For each target, how often each scheme is among the best."""
        summary, names = self._distinct(self._risk), self._names
        settings = [
            names.labels(key).map(lambda label, key=key: label and names.setting(key, label))
            for key in names.scheme_keys
        ]
        found: dict[str, list[set[str]]] = defaultdict(list)
        for comparison in self._view.comparer.comparisons(summary, self._risk, "schemes"):
            schemes = {", ".join(filter(None, (s[i] for s in settings))) for i in comparison.best}
            found[summary["target"][comparison.rows[0]]].append(schemes)
        for target, bests in found.items():
            counts = pd.Series([name for best in bests for name in sorted(best)]).value_counts()
            tally = "; ".join(f"{name} in {n}" for name, n in counts.head(_SCHEMES_NAMED).items())
            tally += "; and others" * (len(counts) > _SCHEMES_NAMED)
            yield (
                f"For {names.value('target', target)}, in {counted(len(bests), 'comparison')} of "
                f"schemes, first place (alone or tied) goes to {tally or 'none'}."
            )

    def levels(self) -> Iterator[str]:
        """Each interval's coverage and each test's size, against its level."""
        summary = self._distinct("coverage", "width", "size")
        rate = summary["coverage"].fillna(summary["size"])
        lost = summary["failed_intervals"].where(summary["size"].isna(), summary["failed"])
        rows = summary.assign(rate=rate, count=summary["replicates"] - lost)
        rows = rows.dropna(subset=["rate", "nominal"])
        if rows.empty:
            return
        rows["miss"] = np.sign(rows["rate"] - rows["nominal"]) * _is_far_off(rows)
        missing = rows[rows["miss"] != 0].sort_values("miss", kind="stable")
        keys = ["estimator", "target", "nominal", "miss"]
        for (estimator, target, level, miss), own in missing.groupby(keys, sort=False):
            worst = own.loc[(own["rate"] - level).abs().idxmax()]
            name, is_test = worst["name"], pd.notna(worst["size"])
            subject = (
                f"The {100 * level:g}% test {name} rejects a true hypothesis"
                if is_test
                else f"The {100 * level:g}% interval of {name} for "
                f"{self._names.value('target', target)} covers"
            )
            among = rows[(rows["estimator"] == estimator) & (rows["target"] == target)]
            yield (
                f"{subject} {'too often' if miss > 0 else 'too seldom'} "
                f"{self._where(own['cell'], among['cell'])}: {worst['rate']:.1%}"
                f"{self._at(worst['cell'], own)}."
            )
        held = len(rows) - len(missing)
        if held:
            kinds = [
                k
                for k, m in (("coverages", "coverage"), ("sizes", "size"))
                if rows[m].notna().any()
            ]
            some = f"The other {held:,}" if len(missing) else f"All {held:,}"
            yield f"{some} {' and '.join(kinds)} cannot be told from their level."

    def troubles(self) -> Iterator[str]:
        yield from self._failures("failed", "failure_reasons", "estimate")
        yield from self._failures("failed_intervals", "interval_failure_reasons", "interval")
        yield from self._failed_resamples()
        names, summary = self._names, self._distinct("mse", "unreliable")
        asked = {self._risk, "mse", "bias", "width", *self._layout.measure}
        doubted = summary["unreliable"].map(lambda text: asked & set(text.split(", ")))
        for target, own in summary[doubted.map(bool).astype(bool)].groupby("target", sort=False):
            measures = sorted(set().union(*doubted[own.index]))
            estimators = own["name"].unique()
            yield (
                f"For {names.value('target', target)}, rare and huge errors make the "
                f"{listed(map(names.measure, measures))} of {listed(estimators)} unreliable "
                f"{self._where(own['cell'], self._cells.index)}. The tables mark which."
            )

    def _failures(self, column: str, reasons: str, lacking: str) -> Iterator[str]:
        summary = self._distinct(column, reasons)
        for name, own in summary[summary[column] > 0].groupby("name", sort=False):
            shares = own[column] / own["replicates"]
            worst = own.loc[shares.idxmax()]
            causes = [part.partition(" (")[0] for part in failure_totals(own, reasons).split(", ")]
            yield (
                f"{name} sometimes has no {lacking} "
                f"{self._where(own['cell'], self._cells.index)}: in {worst[column]:,} of "
                f"{worst['replicates']:,} replicates{self._at(worst['cell'], own)}, for "
                f"{listed(causes)}. Its figures leave those out."
            )

    def _failed_resamples(self) -> Iterator[str]:
        lacking = self._distinct("mean_failed_resamples").query("mean_failed_resamples > 0")
        for name, own in lacking.groupby("name", sort=False):
            worst = own.loc[own["mean_failed_resamples"].idxmax()]
            yield (
                f"Some bootstrap resamples of {name} have no estimate "
                f"{self._where(own['cell'], self._cells.index)}: "
                f"{worst['mean_failed_resamples']:.3g} a replicate on average"
                f"{self._at(worst['cell'], own)}. Its bootstrap rests on the others."
            )

    @cached_property
    def _winners(self) -> dict[str, dict[str, list[str]]]:
        """By target and cell, the estimators with the lowest risk."""
        summary = self._distinct(self._risk).query("loss != ''")
        winners: dict[str, dict[str, list[str]]] = defaultdict(dict)
        for comparison in self._view.comparer.comparisons(summary, self._risk, "estimators"):
            first, best = comparison.rows[0], summary["name"][comparison.best]
            winners[summary["target"][first]][summary["cell"][first]] = list(best)
        return winners

    def _distinct(self, *columns: str) -> pd.DataFrame:
        """The summary, with one `name` for the variants of an estimator that agree in these."""
        labels = distinct_estimators(self._summary, columns)
        word = self._symbols.estimator if self._symbols else str
        summary = self._summary[self._summary["estimator"].isin(labels)]
        return summary.assign(name=[word(labels[label]) for label in summary["estimator"]])

    def _where(self, cells: Collection[str], among: Collection[str]) -> str:
        """Some cells in few words, by their settings where those describe them exactly."""
        some, whole = list(dict.fromkeys(cells)), list(dict.fromkeys(among))
        if len(some) == len(whole) == len(self._cells):
            return f"in all {len(whole):,} cells" if len(whole) > 1 else "in this design"
        count = f"in {len(some):,} of {len(whole):,} cells"
        others = list(self._cells.index.difference(some, sort=False))
        for chosen, opening in ((some, "where"), (others, "all but where")):
            if described := self._box(chosen):
                return f"{count} ({opening} {described})"
        if len(some) <= _CELLS_NAMED:
            return f"{count} (where {'; and where '.join(self._box([cell]) for cell in some)})"
        return count

    def _box(self, cells: list[str]) -> str:
        """The fewest conditions that pick out just these cells, if any do."""
        labels, own = self._cells, self._cells.loc[cells]
        holds = {key: labels[key].isin(own[key]).to_numpy() for key in labels}

        def is_exact(keys: list[str]) -> bool:
            return bool(keys) and np.all([holds[k] for k in keys], axis=0).sum() == len(cells)

        keys = list(labels)
        if not is_exact(keys):
            return ""
        for key in reversed(list(labels)):
            keys = fewer if is_exact(fewer := [k for k in keys if k != key]) else keys
        return " and ".join(self._condition(key, list(own[key].unique())) for key in keys)

    def _condition(self, key: str, labels: list[str]) -> str:
        first = self._names.setting(key, labels[0]) or f"there is no {self._names.key(key)}"
        word = self._names.value if "=" in first else self._names.setting
        return " or ".join([first, *(word(key, label) or "none" for label in labels[1:])])

    def _at(self, cell: str, among: pd.DataFrame) -> str:
        if among["cell"].nunique() == 1:
            return " at worst" * (len(among) > 1)
        return f" at worst, where {self._box([cell]) or f'the cell is {cell}'}"


def _is_far_off(rows: pd.DataFrame) -> pd.Series:
    """By an exact binomial test, allowing for how many rates are tested."""
    hits, count, level = (rows["rate"] * rows["count"]).round(), rows["count"], rows["nominal"]
    tails = np.minimum(bdtr(hits, count, level), bdtrc(hits - 1, count, level))
    return tails < _FALSE_ALARM / (2 * len(rows))
