"""What `chargepark solve` reads and draws."""
