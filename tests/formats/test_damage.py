"""A cut or corrupted file gives a sound problem or an InputError, and nothing else."""

import bz2
import gzip
import lzma
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from dcte.common.errors import InputError
from dcte.formats.loading import load
from dcte.formats.saving import save
from tests.formats.support import OPTIMA, SAMPLES, cfn, sample
from tests.formats.test_json import TEXT as JSON

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
repeated = settings(
    max_examples=150, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
WORDS = [
    *("", "0", "1", "-1", "-2", "7", "0.5", "1e-400", "1e999", "-1e999", "inf", "-inf", "nan"),
    *(str(2**63), str(-(2**63)), "9" * 400, "h", "c", "p", "%", "#", "..", "²", "\n", "\\"),
    *'{}[]()<>|:,"&',
]


def check(read, name, content):
    try:
        problem = read(name, content)
    except InputError as error:
        assert error.file.endswith(name)
        return
    for constraint in problem.constraints:
        shape = tuple(len(problem.variables[v].values) for v in constraint.scope)
        assert constraint.costs.dtype in (np.int64, np.float64)
        assert not np.isnan(constraint.costs).any()
        if constraint.tuples is None:
            assert constraint.costs.shape == shape
        else:
            assert constraint.tuples.shape == (len(constraint.costs), len(shape))
            assert ((constraint.tuples >= 0) & (constraint.tuples < shape)).all()


def with_words_replaced(data, text):
    pieces = re.findall(r"[\w.-]+|\s+|.", text)
    places = st.sampled_from([n for n, piece in enumerate(pieces) if not piece.isspace()])
    words = st.sampled_from(WORDS) | st.sampled_from(pieces)
    for place, word in data.draw(st.lists(st.tuples(places, words), min_size=1, max_size=3)):
        pieces[place] = word
    return "".join(pieces)


@pytest.mark.parametrize("name", OPTIMA)
def test_every_cut(read, name):
    text = sample(name)
    for end in range(len(text)):
        check(read, name, text[:end])


@pytest.mark.parametrize("name", OPTIMA)
@repeated
@given(data=st.data())
def test_replaced_words(read, name, data):
    check(read, name, with_words_replaced(data, sample(name)))


VARIANTS = {
    "p.json": JSON,
    "p.LG": "BAYES\n2\n2 2\n2\n1 0\n2 0 1\n2\n-1.0 -2.0\n4\n-inf -3 0.5 0\n",
    "p.cfn": cfn(
        "f {scope [x] defaultcost 1 costs [a 90000000000.000001]} g {scope [y] costs f}\n"
        "h {scope [y] costs [2 80000000000.000001]}",
        mustbe="<100000000000.000000",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", VARIANTS)
@repeated
@given(data=st.data())
def test_replaced_words_in_variants(read, name, data):
    check(read, name, with_words_replaced(data, VARIANTS[name]))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["out.wcsp", "out.cfn", "out.xml"])
@repeated
@given(data=st.data())
def test_replaced_words_in_what_convert_wrote(read, tmp_path, name, data):
    written = tmp_path / f"whole-{name}"
    if not written.exists():
        save(load(SAMPLES / ("lights.cfn" if name == "out.xml" else "meeting.xml")), written)
    check(read, name, with_words_replaced(data, written.read_text(encoding="utf-8")))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@repeated
@given(name=st.sampled_from(list(OPTIMA)), data=st.data())
def test_replaced_bytes(read, pack, name, data):
    content = pack(sample(name).encode())
    start = data.draw(st.integers(0, len(content)))
    end = start + data.draw(st.integers(0, 8))
    check(read, name, content[:start] + data.draw(st.binary(max_size=8)) + content[end:])
