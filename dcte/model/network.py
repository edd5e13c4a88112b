"""Settings of the simulated network, and its faults."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

from dcte.common.units import parse_rate, parse_seconds


def _chance(value: object) -> float:
    text = str(value).strip()
    try:
        chance = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        chance = -1.0
    if not 0 <= chance <= 1:
        raise ValueError(f"expected a chance from 0 to 1, such as 0.1 or 10%, not {value!r}")
    return chance


Seconds = Annotated[float, BeforeValidator(parse_seconds)]
Rate = Annotated[float, BeforeValidator(parse_rate), Field(gt=0)]
Chance = Annotated[float, BeforeValidator(_chance)]


class _Settings(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        defer_build=True,
        extra="forbid",
        coerce_numbers_to_str=True,
        populate_by_name=True,
        serialize_by_alias=True,
    )


class LinkSettings(_Settings):
    """What differs on the link between two agents, in both directions."""

    between: tuple[str, str]
    latency: Seconds | None = None
    jitter: Seconds | None = None
    bandwidth: Rate | None = None
    loss: Chance | None = None


class Outage(_Settings):
    """A link that carries nothing from `at`, for a while or for good."""

    between: tuple[str, str]
    at: Seconds
    lasting: Seconds | None = Field(default=None, alias="for")

    @field_validator("between")
    @classmethod
    def _two_agents(cls, ends: tuple[str, str]) -> tuple[str, str]:
        if ends[0] == ends[1]:
            raise ValueError("a link joins two different agents")
        return ends


class Crash(_Settings):
    """An agent that at time `at` loses all but its initial `Brief`, for a while or for good."""

    agent: str
    at: Seconds
    lasting: Seconds | None = Field(default=None, alias="for")


def _faults(who: str, form: str) -> BeforeValidator:
    """Takes one fault or a list, each a mapping or the command line's text."""

    def parsed(fault: Any) -> Any:
        if not isinstance(fault, str):
            return fault
        names, sign, when = fault.rpartition("@")
        at, *lasting = re.split(r"(?<![eE])\+", when, maxsplit=1)
        ends = [name.strip() for name in names.split(",")]
        if not sign or (who == "between" and len(ends) != 2):
            raise ValueError(f"expected {form}, not {fault!r}")
        return {
            who: ends if who == "between" else names,
            "at": at,
            "for": next(iter(lasting), None),
        }

    def listed(value: Any) -> Any:
        several = [value] if isinstance(value, str | Mapping) else value
        return list(map(parsed, several)) if isinstance(several, list | tuple) else several

    return BeforeValidator(listed)


Outages = Annotated[tuple[Outage, ...], _faults("between", "A,B@AT or A,B@AT+FOR")]
Crashes = Annotated[tuple[Crash, ...], _faults("agent", "AGENT@AT or AGENT@AT+FOR")]


class NetworkSettings(_Settings):
    """Durations are in seconds and bandwidth in bytes a second. No bandwidth means no limit."""

    latency: Seconds = 0.001
    jitter: Seconds = 0.0
    bandwidth: Rate | None = None
    check_time: Seconds = 1e-8  # what one cost look-up takes on the simulated clock
    links: tuple[LinkSettings, ...] = ()
    loss: Chance = 0.0
    outages: Outages = ()
    crashes: Crashes = ()
    delivery: Literal["reliable", "raw"] = "reliable"

    @property
    def faulty(self) -> bool:
        lossy = self.loss or any(link.loss for link in self.links)
        return bool(lossy or self.outages or self.crashes)
