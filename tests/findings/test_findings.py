"""The records of findings, and the columns that hold them."""

import importlib
import pickle
import pkgutil

import numpy as np
import pytest

from smoothtests_ext import findings
from smoothtests_ext.findings.column import findings_where, holds, is_refused, merged
from smoothtests_ext.findings.record import Finding


def all_findings():
    for module in pkgutil.iter_modules(findings.__path__):
        members = vars(importlib.import_module(f"{findings.__name__}.{module.name}")).values()
        yield from (one for one in members if isinstance(one, Finding))


def test_a_column_holds_any_number_of_findings(rng):
    made = [Finding(note=f"Note {at}.", refuses=at == 150) for at in range(200)]
    is_true = rng.random((200, 30)) < 0.1
    first = findings_where(dict(zip(made[:90], is_true[:90], strict=True)))
    second = findings_where(dict(zip(made[90:], is_true[90:], strict=True)))
    column = pickle.loads(pickle.dumps(merged(first, second)))
    assert np.array_equal([holds(column, one) for one in made], is_true)
    assert np.array_equal(holds(column, made[3], made[199]), is_true[3] | is_true[199])
    assert np.array_equal(is_refused(column), is_true[150])


def test_no_two_findings_share_a_note():
    notes = [one.note for one in {id(one): one for one in all_findings()}.values()]
    assert len(set(notes)) == len(notes) > 60


@pytest.mark.parametrize("name", ["{alpha}", "{", "100%"])
def test_a_users_name_in_a_note_stays_text(name):
    finding = Finding(note="{column} is odd.", caveat="{column} is odd").naming(column=name)
    assert finding.written_note(alpha=0.05) == f"{name} is odd."
    assert finding.written_caveat() == f"{name} is odd"
