"""What a notebook shows of a problem, a result and a run."""
