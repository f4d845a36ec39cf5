"""The only code that changes what is booked or offered. docs/safety.md has its rules."""
