"""The figure that every plot is drawn on."""

import io
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure


class Plot(Figure):
    """It shows in a notebook without pyplot, and is saved with fonts that publishers accept."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with mpl.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):  # TrueType, not Type 3
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=100)
        return content.getvalue()
