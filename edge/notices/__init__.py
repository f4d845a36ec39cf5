"""Sends alarms to the operator, by e-mail or to a webhook."""
