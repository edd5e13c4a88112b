"""What a notebook shows of a result and a run.

`summary` is a result's text and HTML, `frames` its data frames, and `inline` its report. `hooks`
shows progress, and remembers where a result came from, so that a report can find its log.
"""
