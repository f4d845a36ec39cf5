"""The running process: threads around the controller, and the services beside it."""
