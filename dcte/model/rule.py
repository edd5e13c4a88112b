"""A condition on many variables, kept as it was stated: `all_different`, `count` or `sum`."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from dcte.common.errors import InputError, did_you_mean
from dcte.common.text import shown
from dcte.model.constraint import Number, Objective, stored_cost
from dcte.model.variable import DomainValue, Variable

RuleKind = Literal["all_different", "count", "sum"]

RULE_ADVICE = "state it as a rule, which is never expanded (`all_different`, `count` or `sum`)"
BOOLEAN_COSTS = (
    "the function gives true or false, so true costs 1 and false 0; to make it hold, use"
)


@dataclass(frozen=True, slots=True, eq=False)
class Rule:
    """`all_different` is a count of each value, with `at_most` 1.

    `constants` are values that take part beside the variables'. A sum's `weights` are the
    variables', then the constants'.
    """

    name: str
    kind: RuleKind
    scope: tuple[int, ...]
    variables: tuple[Variable, ...]
    breach: Number = math.inf  # the cost if it is broken, in the user's sense; +inf forbids
    owner: str | None = None
    at_least: Number | None = None
    at_most: Number | None = None
    other_than: Number | None = None
    value: DomainValue | None = None  # what a count counts; None is each value in turn
    weights: tuple[Number, ...] = ()
    constants: tuple[DomainValue, ...] = ()

    def __post_init__(self) -> None:
        if len(set(self.scope)) < len(self.scope):
            ((twice, _),) = Counter(v.name for v in self.variables).most_common(1)
            raise InputError(f"it names {shown(twice)} twice")
        low, high = self.at_least, self.at_most
        if (low is None and high is None) == (self.other_than is None):
            alone = "'other_than' goes with no other limit"
            raise InputError("it needs 'at_least' or 'at_most'" if low is high is None else alone)
        if low is not None and high is not None and low > high:
            raise InputError(f"'at_least' is {low}, which is more than 'at_most', {high}")
        if self.kind == "sum":
            self._check_sum()
        else:
            self._check_count()

    def _check_sum(self) -> None:
        if len(self.weights) != (count := len(self.scope) + len(self.constants)):
            raise InputError(f"it has {count} variables, but {len(self.weights)} weights")
        holders = [(shown(v.name), v.values) for v in self.variables]
        for holder, values in [*holders, ("a fixed variable", self.constants)]:
            for value in () if isinstance(values, range) else values:
                if isinstance(value, str):
                    cause = f"a sum adds numbers, but {holder} has the value {shown(value)}"
                    raise InputError(f"{cause}: use `count` to count a word")

    def _check_count(self) -> None:
        for key, limit in (("at_least", self.at_least), ("at_most", self.at_most)):
            if limit is not None and (limit < 0 or limit % 1):
                raise InputError(f"'{key}' of a count is a whole number from 0, not {limit}")
        domains = [*(v.values for v in self.variables), self.constants]
        if self.value is not None and self.scope and not any(self.value in d for d in domains):
            hint = did_you_mean(self.value, domains[0][:1000])
            raise InputError(f"{shown(self.value)} is not a value of any of its variables{hint}")

    @property
    def terms(self) -> tuple[object, ...]:
        """The fields that determine the rule's costs."""
        limits = self.at_least, self.at_most, self.other_than
        return (
            self.kind,
            self.scope,
            self.breach,
            limits,
            self.value,
            self.weights,
            self.constants,
        )

    def count_limits(self) -> tuple[int, int]:
        most = len(self.scope) + len(self.constants) if self.at_most is None else self.at_most
        return int(self.at_least or 0), int(most)

    def counted_values(self) -> list[DomainValue]:
        if self.value is not None:
            return [self.value]
        domains = [*dict.fromkeys(v.values for v in self.variables), self.constants]
        return list(dict.fromkeys(value for domain in domains for value in domain))

    def cost_at(self, indices: Sequence[int]) -> Number:
        """The cost of one tuple of value indices: +inf if it is forbidden."""
        values = [v.values[index] for v, index in zip(self.variables, indices, strict=True)]
        values += self.constants
        totals: list[Fraction | int]
        if self.kind == "sum":
            terms = zip(self.weights, values, strict=True)
            totals = [sum((exact(w) * exact(value) for w, value in terms), Fraction())]
        else:
            counts = Counter(values)
            # A value that nobody took can break only a lower limit.
            every = self.at_least or self.value is not None
            totals = [counts[value] for value in (self.counted_values() if every else counts)]
        return 0 if all(map(self._admits, set(totals))) else self.breach

    def _admits(self, total: Fraction | int) -> bool:
        return (
            (self.at_least is None or total >= exact(self.at_least))
            and (self.at_most is None or total <= exact(self.at_most))
            and (self.other_than is None or total != exact(self.other_than))
        )


def exact(number: DomainValue) -> Fraction | int:
    """The number as it is written, so that 0.1 + 0.2 is 0.3."""
    return Fraction(repr(number)) if isinstance(number, float) else int(number)


def finite_number(number: object, what: str) -> Number:
    if isinstance(number, Integral):
        return int(number)
    if isinstance(number, Real | Decimal) and math.isfinite(number):
        return float(str(number) if hasattr(number, "dtype") else number)  # a float32 as it prints
    raise InputError(f"{what} must be a finite number, not {number!r}")


def limits(at_least: object, at_most: object) -> tuple[Number | None, Number | None]:
    """The two limits, checked. An infinite one becomes None."""
    return (
        None if at_least in (None, -math.inf) else finite_number(at_least, "'at_least'"),
        None if at_most in (None, math.inf) else finite_number(at_most, "'at_most'"),
    )


def breach_cost(penalty: object, objective: Objective) -> Number:
    """What breaking a rule adds to the total. A penalty always makes the total worse."""
    if penalty is None or penalty == math.inf:
        return math.inf
    amount = finite_number(penalty, "'penalty'")
    if amount < 0:
        hint = ": under max it is taken off the total" if objective == "max" else ""
        raise InputError(f"'penalty' is a number from 0, not {amount}{hint}")
    amount = int(amount) if amount % 1 == 0 else amount
    return stored_cost(amount if objective == "min" else -amount, objective)


def condition_costs(results: Any, penalty: object, objective: Objective) -> NDArray[Any]:
    """The table of a `require`, in the user's sense, from its condition's value at each tuple."""
    breach = breach_cost(penalty, objective)
    found = results if isinstance(results, np.ndarray) else np.fromiter(results, dtype=object)
    holds = np.asarray(found == 1)
    if (odd := ~holds & (found != 0)).any():
        raise not_a_condition(found[odd][:1].tolist()[0])
    return np.where(
        holds,
        0,
        -breach if breach == math.inf and objective == "max" else breach,
    )


def not_a_condition(result: object) -> InputError:
    return InputError(f"the condition gives {shown(result)}, not true or false: write a comparison")
