"""What people are told of the records: bills, statements, and why a car was not full."""
