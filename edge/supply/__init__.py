"""What the feeder may carry, now and later: orders, the timetable and the meter."""
