"""Runs a checked function on a block of tuples at once, with the interpreter's results.

Each variable lies along an axis of its own, so a part of the function is computed only over the
variables it reads. `active` marks the tuples that reach a branch: only they can fail in it. What
NumPy cannot do exactly goes to the interpreter, one value at a time.
"""

import ast
import functools
import sys
from collections import ChainMap
from collections.abc import Callable, Mapping, MutableMapping
from typing import Any

import numpy as np

from dcte.formats.expressions import arrays
from dcte.formats.expressions.arrays import Array, array_of, select, truth
from dcte.formats.expressions.interpreter import Interpreter, sum_chain
from dcte.formats.expressions.operations import (
    BINARY,
    COMPARISONS,
    FUNCTIONS,
    ORDERINGS,
    UNARY,
    weight,
)
from dcte.formats.expressions.syntax import Program, names_read

_MAX_ASSIGNED = 200  # assigned names, or items of a list; each may hold an array
_MAX_COMPARED = 32  # items of a list that is searched, or whose distinct values are counted
_MAX_ROUNDS = 10_000  # of unrolled loops; the interpreter refuses a runaway one sooner
_ENTRIES_A_STEP = 200  # NumPy handles about this many in the time of one interpreted step
_SIMPLE = (int, float, bool, str, type(None))
_TRUE = np.array(True)
_ZERO = np.array(0, dtype=np.int64)
_NEUTRAL = {"sum": _ZERO, "any": _ZERO, "all": np.array(1, dtype=np.int64)}
_LITERALS = (ast.List, ast.Tuple, ast.Set, ast.Dict)


class NotVectorisable(Exception):
    """The interpreter must run this block, tuple by tuple."""


class BlockRun:
    """Evaluates a `Program` on one block with NumPy, or raises NotVectorisable."""

    def __init__(
        self,
        program: Program,
        interpreter: Interpreter,
        inputs: Mapping[str, Array],
        check_work: Callable[[int], None],
    ) -> None:
        """`check_work` is given the further steps that the block is expected to need."""
        if program.mutates or len(program.assigned) > _MAX_ASSIGNED:
            raise NotVectorisable
        self._program = program
        self._interpreter = interpreter
        self._check_work = check_work
        self._names: MutableMapping[str, Array] = dict(inputs)
        self._assigned_in: MutableMapping[str, Array] = {}
        self._lists: dict[str, ast.expr] = {}  # assigned lists, each item under a hidden name
        self._rounds = 0

    def run(self, deliver: Callable[[Array, Array], None]) -> None:
        """Calls `deliver(active, costs)` until every tuple has had its cost."""
        self._deliver = deliver
        with np.errstate(all="ignore"):
            if self._block(self._program.body, _TRUE).any():
                raise NotVectorisable

    def _block(self, body: list[ast.stmt], active: Array) -> Array:
        """Returns the tuples that have not returned."""
        for node in body:
            if not active.any():
                break
            match node:
                case ast.Return(ast.expr() as value):
                    self._branches(value, active, self._deliver)
                    active = ~_TRUE
                case ast.If():
                    active = self._if(node, active)
                case ast.Assign([ast.Name(name)], value) if self._is_named_list(name, value):
                    self._name_list(name, value, active)
                case ast.Assign([ast.Name(name)], value):
                    self._assign(name, self._value(value, active), active)
                case ast.AugAssign(ast.Name(name), operator, value):
                    old = self._read(name, active)
                    if old.dtype == object and not all(isinstance(v, _SIMPLE) for v in old.flat):
                        raise NotVectorisable
                    new = self._binary(operator, old, self._value(value, active), active)
                    self._assign(name, new, active)
                case ast.For(ast.Name(name), items, body, []):
                    if not _listed(items := self._written_out(items, active)):
                        raise NotVectorisable
                    for values in self._rounds_over(items, active):
                        self._assign(name, values, active)
                        active = self._block(body, active)
                case ast.Pass() | ast.Import() | ast.ImportFrom() | ast.Expr(ast.Constant()):
                    pass
                case _:
                    raise NotVectorisable
        return active

    def _if(self, node: ast.If, active: Array) -> Array:
        before, going_on = active, ~_TRUE
        while True:
            holds = truth(self._value(node.test, active))
            going_on = going_on | self._block(node.body, active & holds)
            active = active & ~holds
            if not (active.any() and len(node.orelse) == 1 and isinstance(node.orelse[0], ast.If)):
                going_on = going_on | self._block(node.orelse, active)
                # Keep the mask's small shape where no branch returned.
                return before if (going_on == before).all() else going_on
            node = node.orelse[0]

    def _assign(self, name: str, values: Array, active: Array) -> None:
        if name in self._lists:
            raise NotVectorisable
        if name in self._names and not active.all():
            values = select(active, values, self._names[name])
        self._names[name] = values
        self._assigned_in[name] = self._assigned_in.get(name, ~_TRUE) | active

    def _is_named_list(self, name: str, value: ast.expr) -> bool:
        """A list that varies by tuple cannot be held in an array, so its items are held apart."""
        fresh = name not in self._names and name not in self._lists
        read = names_read(value) if fresh and _listed(value) else []
        return any(other in self._names and self._names[other].ndim for other in read)

    def _name_list(self, name: str, value: ast.expr, active: Array) -> None:
        hidden = {f"{name}[{place}]": item for place, item in enumerate(_listed(value))}
        for part, item in hidden.items():
            self._assign(part, self._value(item, active), active)
        self._lists[name] = ast.List([ast.Name(part, ast.Load()) for part in hidden], ast.Load())

    def _named(self, node: ast.expr) -> ast.expr:
        """The list that a name was given, unless a comprehension has taken the name over."""
        if isinstance(node, ast.Name) and node.id not in self._names:
            return self._lists.get(node.id, node)
        return node

    def _written_out(self, node: ast.expr, active: Array) -> ast.expr:
        """A named list, or a range that is the same for every tuple, with its items in place."""
        match node := self._named(node):
            case ast.Name() | ast.Call(ast.Name("range")):
                if not any(self._read(name, active).ndim for name in names_read(node)):
                    items = self._value(node, active).item()
                    short = isinstance(items, range | list | tuple) and items[: _MAX_ASSIGNED + 1]
                    if short and all(isinstance(item, _SIMPLE) for item in short):
                        return ast.List([ast.Constant(item) for item in short], ast.Load())
        return node

    def _read(self, name: str, active: Array) -> Array:
        if name not in self._names or (active & ~self._assigned_in.get(name, _TRUE)).any():
            raise NotVectorisable
        return self._names[name]

    def _branches(
        self, node: ast.expr, active: Array, take: Callable[[Array, Array], None]
    ) -> None:
        while isinstance(node, ast.IfExp):
            holds = truth(self._value(node.test, active))
            if (chosen := active & holds).any():
                self._branches(node.body, chosen, take)
            active, node = active & ~holds, node.orelse
            if not active.any():
                return
        take(active, self._value(node, active))

    def _value(self, node: ast.expr, active: Array) -> Array:
        return self._charged(self._evaluate(node, active))

    def _charged(self, values: Array) -> Array:
        self._interpreter.steps += 10 + values.size // _ENTRIES_A_STEP
        self._check_work(0)
        return values

    def _evaluate(self, node: ast.expr, active: Array) -> Array:
        match node:
            case ast.Constant(value):
                return array_of([value]).reshape(())
            case ast.Name(name):
                return self._read(name, active)
            case ast.BinOp():
                first, chain = sum_chain(node)
                result = self._value(first, active)
                for link in chain:
                    result = self._binary(link.op, result, self._value(link.right, active), active)
                return result
            case ast.UnaryOp(operator, operand):
                kind = type(operator)
                return self._unary(kind.__name__, UNARY[kind], operand, active)
            case ast.BoolOp():
                return self._boolean(node, active)
            case ast.Compare(ops=operators) if all(type(o) in ORDERINGS for o in operators):
                return self._compare(node, active)
            case ast.IfExp():
                return self._conditional(node, active)
            case ast.Call(ast.Name(name), [argument], []) if name in arrays.ONE_NUMBER_FUNCTIONS:
                return self._unary(name, FUNCTIONS[name], argument, active)
            case ast.Call() | ast.Compare():
                if (found := self._over_list(node, active)) is not None:
                    return found
        read = names_read(node)
        return self._one_by_one(
            lambda *values: self._interpreter.value(node, dict(zip(read, values, strict=True))),
            [self._read(name, active) for name in read],
            active,
        )

    def _binary(self, operator: ast.AST, left: Array, right: Array, active: Array) -> Array:
        result = arrays.binary(type(operator), left, right, active)
        if result is None:
            operation = BINARY.get(type(operator)) or COMPARISONS[type(operator)]
            apply = functools.partial(self._interpreter.apply, operation)
            result = self._one_by_one(apply, [left, right], active)
        return self._charged(result)

    def _unary(self, name: str, exact: Callable[..., Any], node: ast.expr, active: Array) -> Array:
        operand = self._value(node, active)
        result = arrays.unary(name, operand)
        if result is None:
            apply = functools.partial(self._interpreter.call, exact)
            return self._one_by_one(apply, [operand], active)
        return result

    def _boolean(self, node: ast.BoolOp, active: Array) -> Array:
        result = self._value(node.values[0], active)
        for operand in node.values[1:]:
            undecided = truth(result) == isinstance(node.op, ast.And)
            if not (active := active & undecided).any():
                break
            result = select(undecided, self._value(operand, active), result)
        return result

    def _compare(self, node: ast.Compare, active: Array) -> Array:
        left, holds = self._value(node.left, active), _TRUE
        for operator, operand in zip(node.ops, node.comparators, strict=True):
            right = self._value(operand, active)
            holds = holds & self._binary(operator, left, right, active)
            if not (active := active & holds).any():
                break
            left = right
        return np.asarray(holds)

    def _conditional(self, node: ast.expr, active: Array) -> Array:
        # The tests alone select among the branches: `active` would add other variables' axes.
        result, rest = None, _TRUE
        while (active & rest).any():
            if isinstance(node, ast.IfExp):
                holds = rest & truth(self._value(node.test, active & rest))
                branch, node = node.body, node.orelse
            else:
                holds, branch = rest, node
            if (chosen := active & holds).any():
                values = self._value(branch, chosen)
                result = values if result is None else select(holds, values, result)
            rest = rest & ~holds
        assert result is not None
        return result

    def _over_list(self, node: ast.expr, active: Array) -> Array | None:
        """The usual ways to count and compare the items of a list that is written out."""
        match node:
            case ast.Call(ast.Name("min" | "max" as name), [_, _, *_] as arguments, []):
                if _listed(items := ast.List(arguments, ast.Load())):
                    return self._fold(name, self._rounds_over(items, active), active)
            case ast.Call(ast.Name("min" | "max" | "sum" | "any" | "all" as name), [source], []):
                if (terms := self._terms(source, _NEUTRAL.get(name), active)) is not None:
                    return self._fold(name, terms, active)
            case ast.Call(ast.Attribute(source, "count"), [item], []):
                parts = _listed(self._named(source))
                if parts and (values := self._comparable([item, *parts], active)):
                    return self._matches(values[0], values[1:], active)
            case ast.Compare(item, [ast.In() | ast.NotIn() as test], [source]):
                parts = getattr(self._named(source), "elts", [])
                if parts and (values := self._comparable([item, *parts], active)):
                    found = self._matches(values[0], values[1:], active)
                    return np.asarray(found > 0 if isinstance(test, ast.In) else found == 0)
            case ast.Call(
                ast.Name("len"),
                [(ast.Set() as source) | ast.Call(ast.Name("set"), [source], [])],
                [],
            ):
                parts = getattr(self._named(source), "elts", [])
                if parts and (values := self._comparable(parts, active)):
                    repeats = [self._matches(v, values[:n], active) for n, v in enumerate(values)]
                    return self._fold("sum", [np.asarray(r == 0) for r in repeats], active)
        return None

    def _rounds_over(self, items: ast.expr, active: Array) -> list[Array]:
        self._rounds += len(_listed(items))
        if self._rounds > _MAX_ROUNDS:
            raise NotVectorisable
        return [self._value(item, active) for item in _listed(items)]

    def _terms(self, node: ast.expr, neutral: Array | None, active: Array) -> list[Array] | None:
        """The items of a list, or of a comprehension over one: `neutral` where it skips."""
        if not isinstance(node, ast.ListComp | ast.GeneratorExp):
            node = self._named(node)
            return self._rounds_over(node, active) if _listed(node) else None
        loop, *more = node.generators
        if more or not isinstance(loop.target, ast.Name):
            return None
        if not _listed(items := self._written_out(loop.iter, active)):
            return None
        if isinstance(node.elt, _LITERALS) or (loop.ifs and neutral is None):
            return None
        terms = []
        outer = self._names, self._assigned_in
        for values in self._rounds_over(items, active):
            self._names = ChainMap({loop.target.id: values}, outer[0])
            self._assigned_in = ChainMap({loop.target.id: _TRUE}, outer[1])
            kept = _TRUE
            for test in loop.ifs:
                if (active & kept).any():
                    kept = kept & truth(self._value(test, active & kept))
            term = self._value(node.elt, active & kept) if (active & kept).any() else _ZERO
            terms.append(select(kept, term, neutral) if loop.ifs and neutral is not None else term)
        self._names, self._assigned_in = outer
        return terms

    def _comparable(self, nodes: list[ast.expr], active: Array) -> list[Array]:
        """The nodes' values, or [] if `==` could differ from a test with `in`, as for NaN."""
        if len(nodes) > _MAX_COMPARED or any(isinstance(node, _LITERALS) for node in nodes):
            return []
        values = [self._value(node, active) for node in nodes]
        objects = (item for v in values if v.dtype == object for item in v.flat)
        simple = all(isinstance(item, _SIMPLE) for item in objects)
        return values if simple and all(np.all(v == v) for v in values) else []

    def _matches(self, wanted: Array, items: list[Array], active: Array) -> Array:
        equal = [self._binary(ast.Eq(), wanted, item, active) for item in items]
        return self._fold("sum", equal, active)

    def _fold(self, name: str, items: list[Array], active: Array) -> Array:
        if name in ("any", "all"):
            count = self._fold("sum", list(map(truth, items)), active)
            return np.asarray(count > 0 if name == "any" else count == len(items))
        if name != "sum":
            result, better = items[0], ast.Lt() if name == "min" else ast.Gt()
            for item in items[1:]:
                result = select(self._binary(better, item, result, active), item, result)
            return result
        # From Python 3.12, sum() of floats is more exact than adding them in turn.
        if sys.version_info >= (3, 12) and any(item.dtype.kind in "fO" for item in items):
            add = functools.partial(self._interpreter.call, FUNCTIONS["sum"])
            return self._one_by_one(lambda *values: add(values), items, active)
        result = _ZERO
        for item in items:
            result = self._binary(ast.Add(), result, item, active)
        return result

    def _one_by_one(self, apply: Callable[..., Any], operands: list[Array], active: Array) -> Array:
        """`apply` on each combination of the operands that some active tuple has."""
        shape = tuple(map(max, zip(*(a.shape for a in operands if a.ndim), strict=True)))
        if shape and active.ndim:
            spare = tuple(axis for axis, size in enumerate(shape) if size == 1)
            needed = np.broadcast_to(active.any(axis=spare, keepdims=True), shape)
        else:
            needed = np.ones(shape, dtype=bool)
        columns = [np.broadcast_to(a, shape)[needed].tolist() for a in operands]
        results = []
        wanted, steps_before = int(needed.sum()), self._interpreter.steps
        for values in zip(*columns, strict=True) if columns else [()]:
            self._interpreter.steps += 1
            self._interpreter.begin_tuple()
            result = apply(*values)
            # Many lists would fill the memory, and a generator cannot be read twice.
            if not isinstance(result, _SIMPLE) and (shape or not _is_data(result)):
                raise NotVectorisable
            results.append(result)
            spent = self._interpreter.steps - steps_before
            self._check_work(spent * wanted // len(results) - spent)
        found = array_of(results)
        everywhere = np.repeat(found[:1], needed.size).reshape(shape)
        everywhere[needed] = found
        return everywhere


def _listed(node: ast.expr) -> list[ast.expr]:
    """The items of a short, flat list or tuple that is written out. Otherwise none."""
    items = node.elts if isinstance(node, ast.List | ast.Tuple) else []
    flat = not any(isinstance(item, _LITERALS) for item in items)
    return items if flat and len(items) <= _MAX_ASSIGNED else []


def _is_data(value: Any) -> bool:
    if isinstance(value, list | tuple | set | dict):
        parts = value.items() if isinstance(value, dict) else value
        return weight(value) > 0 and all(map(_is_data, parts))  # `weight` raises if too large
    return isinstance(value, (*_SIMPLE, range))
