"""What every layer needs, and that knows nothing of problems.

`errors` and `validation` word bad input. `text`, `columns` and `units` show and parse text and
numbers, and `files` writes safely. `system` asks the machine about memory and cores. `limits` has
the `Budget` that a run keeps to, and `reading_limit` keeps the memory limit before there is a run.
"""
