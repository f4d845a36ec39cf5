"""The type of what the view and the services say."""

from typing import Any

Json = dict[str, Any]
