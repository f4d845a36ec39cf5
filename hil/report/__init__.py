"""The page that `chargepark simulate --report` writes."""
