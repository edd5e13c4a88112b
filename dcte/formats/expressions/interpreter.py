"""Runs a checked function on one tuple, as Python would, counting its steps."""

import ast
import operator
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, MutableMapping
from dataclasses import dataclass
from typing import Any

from dcte.formats.expressions.operations import (
    BINARY,
    COMPARISONS,
    DEAR_FUNCTIONS,
    FUNCTIONS,
    MAX_INTEGER_BITS,
    UNARY,
    LimitError,
    integer_too_large,
    method_of,
    repeat_in_place,
    weight,
)
from dcte.formats.expressions.syntax import Program

MAX_STEPS_A_TUPLE = 1_000_000

Bindings = MutableMapping[str, Any]

_NUMBERS = frozenset((int, float, bool))
_COLLECTED: dict[type, type] = {
    **{ast.List: list, ast.Tuple: tuple, ast.Set: set},
    **{ast.ListComp: list, ast.SetComp: set, ast.DictComp: dict},
}
_IN_PLACE: dict[tuple[type, type], Callable[[Any, Any], Any]] = {
    (list, ast.Add): operator.iadd,
    (list, ast.Mult): repeat_in_place,
    (set, ast.BitOr): operator.ior,
    (set, ast.BitAnd): operator.iand,
    (set, ast.BitXor): operator.ixor,
    (set, ast.Sub): operator.isub,
    (dict, ast.BitOr): operator.ior,
}


@dataclass(slots=True)
class _Returned:
    value: Any


_Exit = _Returned | ast.Break | ast.Continue | None


def sum_chain(node: ast.expr) -> tuple[ast.expr, list[ast.BinOp]]:
    """`a + b - c` as its first operand and the operations that follow."""
    chain = []
    while isinstance(node, ast.BinOp):
        chain.append(node)
        node = node.left
    return node, chain[::-1]


class Interpreter:
    """Evaluates a `Program`'s syntax tree. `steps` counts the work over all tuples."""

    def __init__(self, program: Program) -> None:
        self.steps = 0
        self._limit = MAX_STEPS_A_TUPLE
        self._program = program
        # A look-up table written in the function is built once, if nothing can change it.
        self._literals: dict[ast.AST, Any] = {}
        self._keeps_literals = not (program.mutates or program.updates)

    def run(self, names: Bindings) -> Any:
        self.begin_tuple()
        outcome = self._block(self._program.body, names)
        if isinstance(outcome, ast.Break | ast.Continue):
            raise SyntaxError("'break' or 'continue' is outside a loop")
        return outcome and outcome.value

    def begin_tuple(self) -> None:
        self._limit = self.steps + MAX_STEPS_A_TUPLE

    def value(self, node: Any, names: Bindings) -> Any:
        self.steps += 1
        kind = type(node)
        if kind is ast.Constant:
            return node.value
        if kind is ast.Name:
            if node.id not in names:
                raise NameError(f"'{node.id}' is read before it is assigned")
            return names[node.id]
        return _EVALUATORS[kind](self, node, names)

    def apply(self, operation: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
        if type(left) not in _NUMBERS or type(right) not in _NUMBERS:
            self._charge(weight(left) + weight(right))
        result = operation(left, right)
        if type(result) is int:
            if result.bit_length() > MAX_INTEGER_BITS:
                raise integer_too_large()
            self.steps += result.bit_length() >> 6
        elif type(result) not in _NUMBERS:
            self._weighed(result)
        return result

    def call(self, function: Callable[[Any], Any], argument: Any) -> Any:
        return self._weighed(function(self._weighed(argument)))

    def _charge(self, steps: int) -> None:
        self.steps += steps
        if self.steps > self._limit:
            raise LimitError(f"it takes more than {MAX_STEPS_A_TUPLE:,} steps, the limit")

    def _weighed(self, value: Any) -> Any:
        self._charge(weight(value))
        return value

    def _metered(self, items: Iterable[Any]) -> Iterator[Any]:
        return (self._weighed(item) for item in items)

    def _block(self, body: list[ast.stmt], names: Bindings) -> _Exit:
        for statement in body:
            self._charge(1)
            if outcome := self._statement(statement, names):
                return outcome
        return None

    def _statement(self, node: ast.stmt, names: Bindings) -> _Exit:
        match node:
            case ast.Return(value):
                return _Returned(value and self.value(value, names))
            case ast.If():
                while not self.value(node.test, names):
                    if len(node.orelse) != 1 or not isinstance(node.orelse[0], ast.If):
                        return self._block(node.orelse, names)
                    node = node.orelse[0]
                return self._block(node.body, names)
            case ast.Assign(targets, value):
                result = self.value(value, names)
                for target in targets:
                    self._assign(target, result, names)
            case ast.AugAssign():
                self._update(node, names)
            case ast.For() | ast.While():
                return self._loop(node, names)
            case ast.Break() | ast.Continue():
                return node
            case ast.Expr(value):
                self.value(value, names)
        return None

    def _loop(self, node: ast.For | ast.While, names: Bindings) -> _Exit:
        if isinstance(node, ast.For):
            rounds = self.value(node.iter, names)
        else:
            rounds = iter(lambda: bool(self.value(node.test, names)), False)
        for item in rounds:
            if isinstance(node, ast.For):
                self._assign(node.target, item, names)
            outcome = self._block(node.body, names)
            if isinstance(outcome, ast.Break):
                return None
            if isinstance(outcome, _Returned):
                return outcome
        return self._block(node.orelse, names)

    def _assign(self, target: Any, value: Any, names: Bindings) -> None:
        if isinstance(target, ast.Name):
            names[target.id] = value
        elif isinstance(target, ast.Subscript):
            self.value(target.value, names)[self._weighed(self.value(target.slice, names))] = value
        else:
            items = list(self._weighed(value))
            if len(items) != len(target.elts):
                raise ValueError(f"{len(items)} values are unpacked into {len(target.elts)} names")
            for part, item in zip(target.elts, items, strict=True):
                self._assign(part, item, names)

    def _update(self, node: ast.AugAssign, names: Bindings) -> None:
        if isinstance(node.target, ast.Subscript):
            holder = self.value(node.target.value, names)
            key = self._weighed(self.value(node.target.slice, names))
            old = holder[key]
        else:
            assert isinstance(node.target, ast.Name)
            holder, key, old = names, node.target.id, self.value(node.target, names)
        new = self.value(node.value, names)
        operation = _IN_PLACE.get((type(old), type(node.op)), BINARY[type(node.op)])
        holder[key] = self.apply(operation, old, new)

    def _binary(self, node: ast.BinOp, names: Bindings) -> Any:
        first, chain = sum_chain(node)
        result = self.value(first, names)
        for link in chain:
            result = self.apply(BINARY[type(link.op)], result, self.value(link.right, names))
        self.steps += len(chain)
        return result

    def _unary(self, node: ast.UnaryOp, names: Bindings) -> Any:
        return UNARY[type(node.op)](self.value(node.operand, names))

    def _boolean(self, node: ast.BoolOp, names: Bindings) -> Any:
        for operand in node.values:
            result = self.value(operand, names)
            if bool(result) == isinstance(node.op, ast.Or):
                break
        return result

    def _compare(self, node: ast.Compare, names: Bindings) -> bool:
        left = self.value(node.left, names)
        for comparison, operand in zip(node.ops, node.comparators, strict=True):
            right = self.value(operand, names)
            if isinstance(comparison, ast.In | ast.NotIn) and type(right) in (dict, set):
                holds = COMPARISONS[type(comparison)](self._weighed(left), right)
            else:
                holds = self.apply(COMPARISONS[type(comparison)], left, right)
            if not holds:
                return False
            left = right
        return True

    def _conditional(self, node: ast.expr, names: Bindings) -> Any:
        while isinstance(node, ast.IfExp):
            node = node.body if self.value(node.test, names) else node.orelse
        return self.value(node, names)

    def _call(self, node: ast.Call, names: Bindings) -> Any:
        if isinstance(node.func, ast.Attribute):
            holder = self.value(node.func.value, names)
            function = method_of(holder, node.func.attr)
            if node.func.attr not in ("get", "add", "append"):
                self._weighed(holder)
        else:
            assert isinstance(node.func, ast.Name)
            function = FUNCTIONS[node.func.id]
            self.steps += DEAR_FUNCTIONS.get(node.func.id, 0)
        arguments = [self._weighed(self.value(argument, names)) for argument in node.args]
        keywords = {str(k.arg): self._weighed(self.value(k.value, names)) for k in node.keywords}
        result = function(*arguments, **keywords)
        if function in (zip, enumerate, reversed):
            return self._metered(result)
        return self._weighed(result)

    def _subscript(self, node: ast.Subscript, names: Bindings) -> Any:
        holder = self.value(node.value, names)
        result = holder[self._weighed(self.value(node.slice, names))]
        return self._weighed(result) if isinstance(node.slice, ast.Slice) else result

    def _slice(self, node: ast.Slice, names: Bindings) -> slice:
        return slice(
            *(end and self.value(end, names) for end in (node.lower, node.upper, node.step))
        )

    def _collection(self, node: ast.List | ast.Tuple | ast.Set | ast.Dict, names: Bindings) -> Any:
        if node in self._literals:
            return self._literals[node]
        result: Any
        if isinstance(node, ast.Dict):
            parts: list[Any] = [*node.keys, *node.values]
            result = {
                self._weighed(self.value(key, names)): self.value(value, names)
                for key, value in zip(node.keys, node.values, strict=True)
            }
        else:
            parts = node.elts
            items = [self.value(item, names) for item in parts]
            result = _COLLECTED[type(node)](
                self._weighed(items) if type(node) is ast.Set else items
            )
        if self._keeps_literals and all(map(self._is_literal, parts)):
            self._literals[node] = result
        return result

    def _is_literal(self, node: ast.expr) -> bool:
        operand = node.operand if isinstance(node, ast.UnaryOp) else node
        return isinstance(operand, ast.Constant) or node in self._literals

    def _comprehension(self, node: Any, names: Bindings) -> Any:
        inner = ChainMap({}, names)
        rounds = self._rounds(node.generators, self.value(node.generators[0].iter, names), inner)
        if isinstance(node, ast.DictComp):
            items = ((self.value(node.key, inner), self.value(node.value, inner)) for _ in rounds)
        else:
            items = (self.value(node.elt, inner) for _ in rounds)
        if isinstance(node, ast.GeneratorExp):
            return self._metered(items)
        return _COLLECTED[type(node)](self._metered(items))

    def _rounds(
        self, loops: list[ast.comprehension], items: Any, names: Bindings
    ) -> Iterator[None]:
        for item in items:
            self._charge(1)
            self._assign(loops[0].target, item, names)
            if not all(self.value(test, names) for test in loops[0].ifs):
                continue
            if len(loops) == 1:
                yield
            else:
                yield from self._rounds(loops[1:], self.value(loops[1].iter, names), names)

    def _text(self, node: ast.JoinedStr, names: Bindings) -> str:
        parts = (p.value if isinstance(p, ast.FormattedValue) else p for p in node.values)
        return "".join(str(self._weighed(self.value(part, names))) for part in parts)


_EVALUATORS: dict[type, Callable[[Interpreter, Any, Bindings], Any]] = {
    ast.BinOp: Interpreter._binary,
    ast.UnaryOp: Interpreter._unary,
    ast.BoolOp: Interpreter._boolean,
    ast.Compare: Interpreter._compare,
    ast.IfExp: Interpreter._conditional,
    ast.Call: Interpreter._call,
    ast.Subscript: Interpreter._subscript,
    ast.Slice: Interpreter._slice,
    ast.JoinedStr: Interpreter._text,
    **dict.fromkeys((ast.List, ast.Tuple, ast.Set, ast.Dict), Interpreter._collection),
    **dict.fromkeys(
        (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp), Interpreter._comprehension
    ),
}
