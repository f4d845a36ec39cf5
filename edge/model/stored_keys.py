"""The keys of the stored values that name spaces, and must follow when those are renamed."""

# Followed by the space.
BOOKED, HABIT, CHARGE_NOW, MOVED_IN = "booked/", "habit/", "charge_now/", "moved_in/"
# Their values are lists of spaces.
WELDED, STOPPED = "welded", "stopped"
# Followed by a token. The value is the space.
LINK = "link/"
