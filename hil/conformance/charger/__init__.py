"""Proves what an OCPP charger does with a lease, before it is trusted with one."""
