"""`--help` on a terminal of 80 columns."""

import re

import pytest

from dcte.cli.main import build_app
from dcte.model.options import Options
from dcte.model.registry import BUILT_IN

COMMANDS = [command.name for command in build_app().registered_commands]


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_it_fits_and_shows_no_type_and_nothing_cut_off(command, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    text = cli(*command, "--help").out
    assert 0 < max(map(len, text.splitlines())) <= 80
    assert not re.search(r"<(bool|str|int|list)|…| [a-z]+,?\.\.\.$", text, re.MULTILINE)


def test_solve_has_a_flag_for_every_option_and_names_every_algorithm(cli):
    text = " ".join(cli("solve", "--help").out.split()).replace("- ", "-")
    singular = {"params": "param", "plugins": "plugin", "outages": "outage", "crashes": "crash"}
    for name in Options.model_fields:
        assert f"--{singular.get(name, name).replace('_', '-')} " in text
    assert all(name in text for name in BUILT_IN)
    assert "Limits: --max-tuples" in text
