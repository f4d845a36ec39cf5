"""The keys of the stored values that name spaces, and must follow when those are renamed."""

# Followed by the space.
BOOKED, HABIT, CHARGE_NOW = "booked/", "habit/", "charge_now/"
# Their values are lists of spaces.
WELDED, STOPPED = "welded", "stopped"
# Followed by a token. The value is the space.
LINK = "link/"
