"""The apostrophe that keeps a spreadsheet from running text in a CSV file as a formula."""

import re

# A signed number, or a sign alone, is harmless. Text that looks escaped already is escaped again,
# so that reading takes off exactly what writing put on. Python and Arrow read this pattern alike.
_FORMULA = r"'*(?:\s*(?:[=@]|[+-][0-9.]*[^0-9.])|[\t\r])"
ESCAPED = f"^'({_FORMULA})"  # its group starts the text itself
_needs_escape = re.compile(_FORMULA).match


def escaped(text: str) -> str:
    """Return the text, after an apostrophe if a spreadsheet would run it."""
    return f"'{text}" if _needs_escape(text) else text


def unescaped(cell: str) -> str:
    """Return the text that `escaped` made this cell from."""
    return cell[1:] if cell.startswith("'") and _needs_escape(cell, 1) else cell
