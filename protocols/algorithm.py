"""What an algorithm declares of itself, and where those declarations are kept.

A built-in algorithm also has a line in `model/registry.py`, which says what module to import.
"""

from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict

from dcte.common.errors import InputError
from dcte.model.options import Split
from dcte.model.registry import BUILT_IN
from dcte.protocols.agent import Agent, Brief, Purpose
from dcte.protocols.effects import Steps

Protocol = Callable[[Agent], Steps[None]]
# "usual" is the papers' default, and "narrow" the narrowest that the agents can form alone.
TreeNeed = Literal["usual", "narrow", "dfs"] | None

DEFAULT_ROUNDS = 200


class Params(BaseModel):
    """Subclass it to declare what `--param NAME=VALUE` may set: each field's type and default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Algorithm(NamedTuple):
    protocol: Protocol
    tree: TreeNeed = "usual"  # what it forms unless `--tree` says otherwise
    split: Split = "clusters"  # the agents of a file that names none, unless `--split` says
    forms_tree: bool = False  # it calls `form_tree` itself, when it is ready to
    neighbourhood: bool = False  # its agents are told of all constraints on their variables
    whole_rules: bool = False  # it reads constraints through a `View`, so rules need no chains
    params: type[Params] | None = None
    rounds: int | None = None  # the default, if it takes `--rounds`
    needs_r: bool = False
    filter: str | None = None  # the default, if it takes `--filter`
    takes_switches: bool = False  # those of `auto`'s steps, such as `--probing`
    # Its messages must stay as they were released, since people cite them. Only `auto` is free to
    # change, and so only there are the switches on by default.
    pinned: bool = True
    exact_pass: Literal["both ways", "up"] | None = None  # it is one exact pass, of known size
    centralised: bool = False  # no network, and only CF is metered
    # The values that an agent holds from the start. They stand if a limit leaves no other answer.
    first_choice: Callable[[Brief], Mapping[int, int]] | None = None
    rule_parts: bool = False  # its agents are told the rules in parts, and may do without a tree
    marginals: bool = False  # it can give them
    lists: bool = False  # it can list the N best solutions
    updates: bool = False  # it remembers an exact pass, for `protocols/updating.py`

    @property
    def takes_start(self) -> bool:
        return self.tree is None or self.first_choice is not None

    def is_metered(self, message_type: str, purpose: Purpose) -> bool:
        """Every message is, but a centralised run counts only the functions computed for edges."""
        return not self.centralised or (message_type, purpose) == ("CF", "solving")


DECLARED: dict[str, Algorithm] = {}  # the built-in ones whose modules have been imported
PLUG_INS: dict[str, Algorithm] = {}  # they may take the name of one of the field's algorithms


def register(
    name: str,
    *,
    tree: TreeNeed = "usual",
    split: Split | None = None,
    params: type[Params] | None = None,
    rounds: int = DEFAULT_ROUNDS,
    needs_r: bool = False,
    whole_rules: bool = False,
) -> Callable[[Protocol], Protocol]:
    """Make the decorated generator an algorithm. It starts once its tree, if any, is formed."""
    entry = BUILT_IN.get(name.lower())
    if entry and entry.is_reserved:
        raise InputError(f"'{name}' is the name of a built-in algorithm")
    if tree not in ("usual", "narrow", "dfs", None):
        raise InputError(f"'{name}': tree is 'usual', 'narrow', 'dfs' or None, not {tree!r}")

    def add(protocol: Protocol) -> Protocol:
        ours = entry and entry.module == protocol.__module__
        (DECLARED if ours else PLUG_INS)[name.lower()] = Algorithm(
            protocol,
            tree=tree,
            split=split or ("variables" if tree in ("dfs", None) else "clusters"),
            neighbourhood=True,
            params=params,
            rounds=rounds,
            needs_r=needs_r,
            whole_rules=whole_rules and tree is None,
        )
        return protocol

    return add
