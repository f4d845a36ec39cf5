"""Bills as CSV, from their JSON."""

import csv
import io
from collections.abc import Iterable, Sequence

from edge.model.json_type import Json
from edge.spreadsheet import as_text

_ENERGY_COLUMNS = ("month", "space", "stays", "energy_kwh")
_BILL_COLUMNS = (
    *("space", "name", "from", "to", "stays", "energy_kwh", "unpriced_kwh", "doubtful_kwh"),
    *("energy_cost", "surcharge", "fee", "total", "currency"),
)
# The others are ours, and a negative amount must stay a number.
_USERS_TEXT = ("space", "name")


def energy_csv(energy: Json) -> str:
    return _csv(_ENERGY_COLUMNS, ({"month": energy["month"]} | row for row in energy["spaces"]))


def bill_csv(bill: Json) -> str:
    return _csv(_BILL_COLUMNS, (row | {"currency": bill["currency"]} for row in bill["residents"]))


def _csv(columns: Sequence[str], rows: Iterable[Json]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_cell(column, row[column]) for column in columns] for row in rows)
    return text.getvalue()


def _cell(column: str, value: object) -> object:
    if column in _USERS_TEXT:
        return as_text(str(value or ""))
    return f"{value:.3f}" if isinstance(value, float) else value
