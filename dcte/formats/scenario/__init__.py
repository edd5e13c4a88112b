"""The YAML scenario: pyDCOP's format with additions.

`document` parses the text into `nodes` that remember their lines, so that every error has a place.
`reader` walks the sections, with a module for each kind: `domains`, `owners`, `constraints` and
`settings`. A constraint is read by `tables`, `functions` or `rules`, and rows in a CSV file by
`sheets`, `cells` and `csv_rows`.
"""
