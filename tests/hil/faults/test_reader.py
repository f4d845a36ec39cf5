import re
from pathlib import Path

import pytest

from edge.errors import InputError
from hil.faults.reader import read_faults
from hil.faults.script import KINDS
from hil.model.small_site import small_site
from tests.support.parks import fault


def read(tmp_path, text):
    path = tmp_path / "faults.toml"
    path.write_text(text)
    return read_faults(path, small_site())


def test_scripted_and_drawn_faults_go_together(tmp_path):
    text = '[[fault]]\nkind = "mute"\ntarget = "main:2"\nat_s = 5\n[random]\nseed = 4\ncount = 6\n'
    faults = read(tmp_path, text)
    assert faults[0] == fault("mute", "main:2", 5)
    assert len(faults) == 7
    assert read(tmp_path, text) == faults


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ('kind = "weld"\nat_s = 1', "did you mean 'welded'"),
        ('kind = "welded"\nat_s = 1\ntarget = "main"', "expected a space, such as 'A1'"),
        ('kind = "power_cut"\nat_s = -1', "at_s: expected"),
        ('kind = "power_cut"\nat = 1', "unknown key 'at'"),
        ('kind = "same_address"\nat_s = 1\ntarget = "main:1"', "other: expected another master"),
    ],
)
def test_a_bad_fault_is_refused_by_name(tmp_path, keys, complaint):
    with pytest.raises(InputError, match=f"faults.toml: .*fault.* number 1.*{complaint}"):
        read(tmp_path, f"[[fault]]\n{keys}\n")


def test_the_rig_page_lists_every_kind():
    page = (Path(__file__).parents[3] / "docs/rig.md").read_text()
    assert set(KINDS) <= set(re.findall(r"`(\w+)`", page))
