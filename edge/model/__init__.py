"""What the daemon's parts say to each other: reports, records, plans, alarms and the clocks."""
