"""The daemon and the `chargepark` command. Its modules are private: use the command."""

__all__: list[str] = []
