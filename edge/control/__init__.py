"""The controller, which joins safety, stays, supply and the plan; orders; and the view. No I/O."""
