"""Readers and writers of problem files.

`loading.load` gets a file's text from `source`, tells its format (`names`) and calls
`FORMAT_reader`, which builds a `Problem`. `saving.save` calls `FORMAT_writer`. The readers of other
tools' formats share `numbers`, `building` and `storing`. Our own YAML is in `scenario/`.
"""
