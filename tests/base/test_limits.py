import importlib
import pkgutil
import re
from pathlib import Path

import verigen
from verigen.base.limits import Limit


def test_the_manual_states_every_limit_with_its_value():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
    names = (module.name for module in pkgutil.walk_packages(verigen.__path__, "verigen."))
    modules = [importlib.import_module(name) for name in names if "__main__" not in name]
    limits = {value for m in modules for value in vars(m).values() if isinstance(value, Limit)}
    assert len(limits) > 20
    for limit in limits:
        assert re.search(rf"\| {re.escape(limit.name)}[^|]*\| {limit.most:,} \|", page), limit
