"""Reading message logs. The rows go straight into `pandas.DataFrame`. See docs/logs.md."""

from dcte.logs.reader import LogWarning
from dcte.logs.selection import read_messages
from dcte.logs.traffic import read_edges
from dcte.logs.tree_export import save_tree, to_networkx
from dcte.logs.tree_file import read_tree

__all__ = ["LogWarning", "read_edges", "read_messages", "read_tree", "save_tree", "to_networkx"]
