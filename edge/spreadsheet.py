"""Keeps users' text from being run as a formula when a CSV file is opened in a spreadsheet."""

_FORMULA_STARTS = ("=", "+", "-", "@")


def as_text(cell: str) -> str:
    """The cell, behind an apostrophe if a spreadsheet would otherwise compute it."""
    return "'" + cell if _needs_apostrophe(cell) else cell


def from_text(cell: str) -> str:
    """Undoes `as_text`."""
    return cell[1:] if cell.startswith("'") and _needs_apostrophe(cell) else cell


def _needs_apostrophe(cell: str) -> bool:
    # Looking past apostrophes gives a name such as '=1 a second one, so that it reads back whole.
    bare = cell.lstrip("'")
    return bare.startswith(("\t", "\r")) or bare.lstrip().startswith(_FORMULA_STARTS)
