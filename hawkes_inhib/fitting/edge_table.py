"""The table that `FitResult.edges` returns."""

from typing import Any, ClassVar

import pandas as pd


class EdgeTable(pd.DataFrame):
    """This pandas data frame leaves out some columns when printed, so as to fit a terminal.

    `FitResult.edges` returns it. The columns are there for every other purpose, and any selection
    of columns prints in full.

    Attributes
    ----------
    details : tuple of str
        The columns that are not printed.
    whole : tuple of str
        The columns that the table began with.
    """

    _metadata: ClassVar[list[str]] = ["details", "whole"]  # What pandas passes on to a selection.
    details: tuple[str, ...] = ()
    whole: tuple[str, ...] = ()  # The columns that it began with.

    @classmethod
    def of(cls, columns: dict[str, Any], details: list[str]) -> "EdgeTable":
        """Build a table of which some columns are not printed.

        Parameters
        ----------
        columns : dict of str to array_like
            The values of each column, by name.
        details : list of str
            The names of the columns to leave out when printing.

        Returns
        -------
        EdgeTable
            The table, with all the columns.
        """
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
        """Render the table as text, with three digits and without the `details`.

        Parameters
        ----------
        *args, **options
            As in `pandas.DataFrame.to_string`. If you name `columns`, or give a positional
            argument, the text is just as pandas makes it.

        Returns
        -------
        str or None
            The text, or None if it was written to a buffer.
        """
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
