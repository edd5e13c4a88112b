"""Logs and trees as lines of text that fit the screen, for the commands in `cli/` to print.

`listing` has a line or a CSV row for each message, `message` shows one in full, `edges` shows the
traffic by edge, and `tree` draws the top of a cluster tree.
"""
