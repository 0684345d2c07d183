"""A rescue in hindsight: compressions and shocks, placed on the trace with the look ahead that a monitor lacks."""
