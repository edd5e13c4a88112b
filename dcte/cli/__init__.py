"""The command line.

`main` finds the modules in `commands/` and turns errors into exit statuses. `run_options` makes the
flags of a run from `model/options.py`, and `inputs` has those that name a problem. `terminal`,
`progress` and `summary` print.
"""
