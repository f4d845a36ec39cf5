"""Writes a site file that reads back as the same site."""

from pathlib import Path

import tomli_w

from edge.site.model import Site
from edge.site.schema import SITE_TABLE, keys_of, tables_of


def site_toml(site: Site) -> str:
    """Paths are written in full, so the text may be saved in any folder."""
    parts = [_section(f"[{SITE_TABLE}]", site)]
    for table in tables_of(Site):
        given = getattr(site, table.attribute)
        if given != table.default:
            parts += [
                _section(table.header, each) for each in (given if table.repeated else [given])
            ]
    return "\n".join(parts)


def toml_value(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, Path):
        value = str(value.absolute())
    elif isinstance(value, float) and value.is_integer():
        value = int(value)
    return tomli_w.dumps({"value": value}).removeprefix("value = ").removesuffix("\n")


def _section(header: str, section: object) -> str:
    lines = [header]
    for key in keys_of(type(section)):
        value = getattr(section, key.attribute)
        if value is not None:
            lines.append(f"{key.name} = {toml_value(value)}")
    return "\n".join(lines) + "\n"
