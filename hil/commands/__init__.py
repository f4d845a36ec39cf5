"""The rig's sub-commands, which `chargepark` finds through an entry point."""

COMMANDS = {
    "demo": ("hil.commands.demo", "watch the real daemon charge an emulated park"),
    "simulate": ("hil.commands.simulate", "replay a charging log in virtual time"),
    "hil": ("hil.commands.rig", "play a park to a daemon over real Modbus and OCPP"),
    "conform": ("hil.commands.conform", "check a master or an OCPP charger on the bench"),
}
