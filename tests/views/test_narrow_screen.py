import re

import pytest

from dcte.common.columns import width_of
from tests.support import SCENARIOS


@pytest.fixture(scope="module")
def meetings_log(logged):
    return logged("meetings", SCENARIOS / "meetings.yaml", algorithm="dimctef", log_tables=True)


@pytest.mark.parametrize("width", [80, 50])
@pytest.mark.parametrize(
    "command", ["log", "log --full", "edges", "edges --by-iteration", "edges LOG"]
)
def test_lines_fit_with_no_word_split(cli, meetings_log, monkeypatch, command, width):
    arguments = [meetings_log if word == "LOG" else word for word in command.split()]
    monkeypatch.setenv("COLUMNS", "100000")
    whole = cli(*arguments, meetings_log).out + meetings_log.read_text(encoding="utf-8")
    monkeypatch.setenv("COLUMNS", str(width))
    narrow = cli(*arguments, meetings_log).out.split("No room for")[0]
    if "LOG" not in command:  # runs of one name are told apart by their long paths
        assert max(map(width_of, narrow.splitlines())) <= width

    def words(text):
        return set(re.findall(r"\w+", re.sub(r"\+\d+", "", text)))

    assert words(narrow) <= words(whole) | {"ms", "iter", "of"}
