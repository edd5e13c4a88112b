"""A party's brief, which is the one that the simulator would give it under `--private`.

Two rounds, `Borrowed` and `Holders`, tell it who has a function on which variable, and so whom it
can talk to.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from dcte.planning.instance import Instance
from dcte.planning.links import links_by_variable
from dcte.planning.outline import Holdings
from dcte.protocols.agent import Brief, KnownConstraint
from dcte.protocols.parties import Borrowed, Holders
from dcte.solving.briefing import answering, blank, rule_states
from dcte.solving.party.agreement import Agreement
from dcte.solving.party.exchange import Exchange
from dcte.tables.rule_table import RuleTable
from dcte.tables.table import Table


class Briefer:
    def __init__(self, exchange: Exchange, agreement: Agreement) -> None:
        """The agreement's `numbers` gain those of the party's state variables."""
        self._exchange, self._me = exchange, exchange.me
        self._agents, self._problem = agreement.agents, agreement.problem
        self._numbers, self._count = agreement.numbers, agreement.count

    def brief(
        self,
        instance: Instance,
        placing: bool,
        edges: Sequence[tuple[str, str]] | None,
        searching: bool,
    ) -> Brief:
        """`placing` is for a formation that goes by constraints. `edges` are a given tree's."""
        ids = {party: id for id, party in enumerate(self._agents)}
        me, declared = ids[self._me], self._problem.variables
        owners = [ids[variable.owner or self._me] for variable in declared]
        borrowed = self._borrow(instance, owners, ids)
        first = self._count + sum(borrowed[party].states for party in self._agents[:me])
        self._numbers += range(first, first + len(instance.sizes) - len(declared))
        owners += [me] * (len(instance.sizes) - len(declared))
        numbers = self._numbers
        tables = list(map(self._renumbered, instance.tables))
        known = [
            KnownConstraint(number, table, tuple(owners[x] for x in local.scope), me)
            for number, (table, local) in enumerate(zip(tables, instance.tables, strict=True))
        ]
        for party in self._exchange.others:
            for scope in borrowed[party].scopes:
                variables, whose, dims = zip(*scope, strict=True)
                known.append(KnownConstraint(len(known), blank(variables, dims), whose, ids[party]))
        sizes = dict(zip(numbers, instance.sizes, strict=True))
        owned = {x: sizes[x] for x, owner in zip(numbers, owners, strict=True) if owner == me}
        holders, groups = self._holders(
            known, owned, {*owned, *(x for t in tables for x in t.scope)}, ids
        )
        if placing:
            near = {a for each in known for a in (*each.owners, each.holder) if a is not None}
        elif edges is None:
            near = set(_links_of(groups, self._agents)[me])
        else:
            near = {ids[a if b == self._me else b] for a, b in edges if self._me in (a, b)}
        shared = {
            a: 1 if placing else sum(a in held for held in holders.values())
            for a in sorted(near - {me})
        }
        variables_held = {x: (sizes[x], 0 if placing else len(holders[x])) for x in sorted(holders)}
        brief = Brief(
            me,
            tables,
            variables_held,
            shared,
            owned=owned,
            known=known if placing else (),
            rule_states=frozenset(numbers[x] for x in rule_states(instance)),
        )
        if not searching:
            return brief
        searched = dict(enumerate(map(self._renumbered, instance.searched), -instance.plain_tables))
        quoting = {ids[party]: each.searched for party, each in borrowed.items() if each.searched}
        return answering(brief, searched, dict(zip(numbers, owners, strict=True)), quoting)

    def _renumbered(self, table: Table) -> Table:
        scope = tuple(self._numbers[x] for x in table.scope)
        if isinstance(table, RuleTable):
            return RuleTable(scope, table.increments, table.totals, table.limits)
        return Table(scope, table.dims, table.costs, table.keys)

    def _borrow(
        self, instance: Instance, owners: Sequence[int], ids: Mapping[str, int]
    ) -> dict[str, Borrowed]:
        told: dict[int, dict[tuple[tuple[int, int, int], ...], None]] = defaultdict(dict)
        for table in instance.tables:
            users = [x for x in table.scope if x < len(owners)]
            scope = tuple((self._numbers[x], owners[x], instance.sizes[x]) for x in users)
            for x in users:
                told[owners[x]][scope] = None
        states = len(instance.sizes) - len(owners)
        searched = sorted(
            {x for table in instance.searched for x in table.scope if x < len(owners)}
        )

        def message(to: str) -> Borrowed:
            theirs = tuple(self._numbers[x] for x in searched if owners[x] == ids[to])
            return Borrowed(scopes=tuple(told[ids[to]]), states=states, searched=theirs)

        borrowed = self._exchange.round(Borrowed, message)
        mine = set(zip(self._numbers, owners, instance.sizes, strict=False))
        me = ids[self._me]
        own = {x for x, owner, _ in mine if owner == me}
        for party in self._exchange.others:
            if not own.issuperset(borrowed[party].searched):
                raise self._exchange.blame(party, "variables that are not the receiver's")
            for scope in borrowed[party].scopes:
                fits = all(each in mine if each[1] == me else each[1] < len(ids) for each in scope)
                if not (scope and fits):
                    raise self._exchange.blame(party, "a scope that does not fit the variables")
        return borrowed

    def _holders(
        self,
        known: Sequence[KnownConstraint],
        owned: Mapping[int, int],
        held: set[int],
        ids: Mapping[str, int],
    ) -> tuple[dict[int, tuple[int, ...]], set[tuple[int, ...]]]:
        """Who holds each variable that this party does, and every set of holders."""
        own = {x: {ids[self._me]} for x in owned}
        for _, table, _, holder in known:
            for x in own.keys() & table.scope:
                own[x].add(holder or 0)
        lists = {x: tuple(sorted(parties)) for x, parties in own.items()}
        groups = tuple(sorted({each for each in lists.values() if len(each) > 1}))

        def told(to: str) -> Holders:
            return Holders(
                variables={x: each for x, each in lists.items() if ids[to] in each}, groups=groups
            )

        heard = self._exchange.round(Holders, told)
        holders: dict[int, tuple[int, ...]] = {}
        owner_of = {
            number: v.owner
            for number, v in zip(self._numbers, self._problem.variables, strict=False)
        }
        for party, message in heard.items():
            due = {x for x in held if owner_of.get(x, self._me) == party}
            if message.variables.keys() != due or any(
                a >= len(ids) for g in message.groups for a in g
            ):
                raise self._exchange.blame(party, "holders that do not fit the variables")
            holders |= message.variables
        return holders, {group for message in heard.values() for group in message.groups}


def _links_of(groups: set[tuple[int, ...]], agents: Sequence[str]) -> list[dict[int, int]]:
    """Who is linked to whom depends only on which sets of parties share a variable."""
    holdings = Holdings.empty(agents)
    for number, group in enumerate(groups):
        for agent in group:
            holdings.variables[agent].add(number)
    return links_by_variable(holdings)
