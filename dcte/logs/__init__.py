"""Reading message logs. The rows go straight into `pandas.DataFrame`. See docs/logs.md.

`reader.Log` goes through a log once. `selection` picks messages, `traffic` sums them by edge, and
`graph` and `curves` are what the views draw. `tree_file` and `tree_export` read and write trees.
`steps` follows a problem through its changes. `runs` opens several logs: `joining` makes one of
those of a run's parties, with `joined_names` and `joined_records`. `disclosure` counts who learnt
what, with `contents` for one message and `sides` for whose costs a table holds.
"""

from dcte.logs.disclosure import read_disclosure
from dcte.logs.reader import LogWarning
from dcte.logs.selection import read_messages
from dcte.logs.traffic import read_edges
from dcte.logs.tree_export import save_tree, to_networkx
from dcte.logs.tree_file import read_tree

__all__ = [
    "LogWarning",
    "read_disclosure",
    "read_edges",
    "read_messages",
    "read_tree",
    "save_tree",
    "to_networkx",
]
