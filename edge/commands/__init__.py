"""The sub-commands. Each module has `configure(parser)` and `run(arguments) -> exit status`."""

# Name -> (module, summary). Only the chosen module is imported, which keeps `--help` quick.
COMMANDS = {
    "run": ("edge.commands.run", "run the daemon"),
    "check": ("edge.commands.check", "validate a site file"),
    "scan": ("edge.commands.scan", "find the devices on a bus, and draft a site file"),
    "status": ("edge.commands.status", "ask the running daemon how the park is"),
    "request": ("edge.commands.request", "set a car's energy and due time, or steer the park"),
    "alarms": ("edge.commands.alarms", "list or acknowledge the alarms, or send a test of them"),
    "test-point": ("edge.commands.point_test", "switch one point on for a few minutes, to test it"),
    "password": ("edge.commands.password", "set the password of the operator's page"),
    "codes": ("edge.commands.codes", "print the residents' sheet of QR codes, or revoke one"),
    "export": ("edge.commands.export", "print every recorded stay as CSV"),
    "backup": ("edge.commands.backup", "copy the records to a file, even while the daemon runs"),
    "firmware": ("edge.commands.firmware", "check images, and update masters and slaves"),
    "solve": ("edge.commands.solve", "solve one line instance"),
}
