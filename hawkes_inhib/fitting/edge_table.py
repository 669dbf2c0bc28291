"""The table that `FitResult.edges` returns."""

from typing import Any, ClassVar

import pandas as pd


class EdgeTable(pd.DataFrame):
    """A data frame that leaves out its `details` columns when printed, so as to fit a terminal.

    They are there for every other purpose, and any selection of columns prints in full.
    """

    _metadata: ClassVar[list[str]] = ["details", "whole"]  # What pandas passes on to a selection.
    details: tuple[str, ...] = ()
    whole: tuple[str, ...] = ()  # The columns that it began with.

    @classmethod
    def of(cls, columns: dict[str, Any], details: list[str]) -> "EdgeTable":
        """A table of these columns, of which the `details` are not printed."""
        table = cls(columns)
        table.details = tuple(details)
        table.whole = tuple(columns)
        return table

    @property
    def _constructor(self) -> type["EdgeTable"]:
        return EdgeTable

    @property
    def _hidden(self) -> list[str]:
        return list(self.details) if set(self.whole) <= set(self.columns) else []

    def _shown(self) -> pd.DataFrame:
        return pd.DataFrame(self).drop(columns=self._hidden)

    def to_string(self, *args: Any, **options: Any) -> Any:
        """As in pandas, with three digits, and without the details unless columns are named."""
        if args or options.get("columns") is not None:
            return super().to_string(*args, **options)
        return self._shown().to_string(**{"float_format": "{:.3g}".format} | options)

    def __repr__(self) -> str:
        with pd.option_context("display.float_format", "{:.3g}".format):
            text = repr(self._shown())
        hidden = self._hidden
        if len(hidden) > 4:
            hidden = [*hidden[:2], "...", hidden[-1]]
        return f"{text}\nMore columns: {', '.join(hidden)}" if hidden else text
