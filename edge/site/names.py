"""What a name may be. Names go into MQTT topics, pages, terminals and spreadsheets."""

from edge.text import shown

MOST_NAME_CHARACTERS = 64
# The level separator and the wildcards of MQTT.
_TOPIC_SIGNS = "/+#"


def check_name(name: str, place: str) -> None:
    if not 0 < len(name) <= MOST_NAME_CHARACTERS:
        wanted = f"of 1 to {MOST_NAME_CHARACTERS} characters"
    elif not name.isprintable():
        wanted = "without control or invisible characters"
    elif name != name.strip():
        wanted = "with no blank at either end"
    elif any(sign in name for sign in _TOPIC_SIGNS):
        wanted = "without /, + or #, which have a meaning in MQTT topics"
    elif not name.strip("."):
        wanted = "that is more than dots"
    else:
        return
    raise ValueError(f"{place}: expected a name {wanted}, found {shown(name)}")
