import inspect
import subprocess
import sys

import pytest
from support import ROOT

import bilinear_sym as bs

ROOMS = [bs, bs.laws, bs.returns, bs.pension, bs.perpetuity, bs.risk]
PUBLIC = {name: x for room in ROOMS for name in room.__all__ if callable(x := getattr(room, name))}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_name_is_documented_with_an_example(name):
    thing = PUBLIC[name]
    assert f"`{name}" in (ROOT / "docs" / "names.md").read_text(encoding="utf-8")
    if not name.endswith("Error"):
        assert ">>>" in thing.__doc__
        members = inspect.getmembers(thing) if inspect.isclass(thing) else []
        ours = [
            (key, x) for key, x in members if "bilinear_sym" in str(inspect.getmodule(getattr(x, "fget", x)))
        ]
        assert not [key for key, x in ours if not key.startswith("_") and not inspect.getdoc(x)]


def test_importing_loads_nothing_optional():
    code = "import sys, bilinear_sym.pension; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).split()
    assert not {"pandas", "matplotlib", "tqdm", "lark"} & set(loaded)
