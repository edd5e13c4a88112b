"""Frozen: kept only so that released runs send the messages that they always have.

`dimctef` and `imctef` use this schedule and this way of shifting costs when any of the first
release's seven switches is on, and neither `--state-merging` nor `--narrowing`. So does `auto`
with `--no-probing` or `--no-scheduling`, which its own schedule cannot do without.
Improve `auto` elsewhere, and change nothing here that a log would show.
"""
