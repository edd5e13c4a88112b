"""Ways of showing a run. They read a result or a log, and change nothing.

`terminal/` makes lines of text, `figures/` matplotlib figures, `report/` the HTML page and
`notebook/` a notebook's displays. `narration/` gives all of them a sentence for each message.
"""
