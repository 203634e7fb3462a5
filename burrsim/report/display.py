"""Text that a notebook shows well."""

from typing import Any


class Displayed(str):
    """A string that a notebook shows as the HTML given, or else line by line without quotes."""

    _html: str | None

    def __new__(cls, text: str, html: str | None = None) -> "Displayed":
        displayed = super().__new__(cls, text)
        displayed._html = html
        return displayed

    def _repr_html_(self) -> str | None:
        return self._html

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))
