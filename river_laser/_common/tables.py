"""Results as tables: HTML for a notebook, and data frames."""

from __future__ import annotations

import html
import importlib
from collections.abc import Sequence
from typing import Any

from river_laser._common import arguments


def as_html(header: Sequence[str], rows: Sequence[Sequence[str]], caption: str = "") -> str:
    """A table whose rows are named by their first cell. All text is escaped."""

    def line(cells: Sequence[str], tag: str) -> str:
        name, *rest = map(_escaped, cells)
        return f"<tr><th>{name}</th>{''.join(f'<{tag}>{cell}</{tag}>' for cell in rest)}</tr>"

    title = f"<caption>{_escaped(caption)}</caption>" if caption else ""
    body = "".join(line(row, "td") for row in rows)
    return f"<table>{title}<thead>{line(header, 'th')}</thead><tbody>{body}</tbody></table>"


def _escaped(text: str) -> str:
    # A notebook would render the text between two dollar signs in one element as mathematics.
    return html.escape(text).replace("$", "<span>$</span>")


def as_data_frame(label: str, names: list[Any], columns: dict[str, list[Any]], library: str) -> Any:
    """In pandas the names are the index; in polars they are the first column, as text."""
    arguments.choice("library", library, ("pandas", "polars"))
    try:
        module = importlib.import_module(library)
    except ImportError as error:
        raise ImportError(f"to_frame needs {library}: pip install {library}") from error
    if library == "polars":
        return module.DataFrame({label: list(map(str, names))} | columns)
    return module.DataFrame(columns, module.Index(names, name=label, tupleize_cols=False))
