"""The HTML report: one file that needs no network.

`payload` reads a log once and makes the page's data, of which `excerpt` chooses what fits.
`build` joins that with the template, styles and scripts in `assets/`.
"""
