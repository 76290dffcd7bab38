"""A kernel that the warm-up misses would be compiled in a user's job, by every worker."""

import subprocess
import sys

import pytest

SCRIPT = """
import sys
import numpy as np
from numba.core.dispatcher import Dispatcher
from pcut import PCut
from pcut.run import warm_up

def kernels():
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("pcut.")]
    found = [one for module in modules for one in vars(module).values()]
    return {(one.__name__, types) for one in found if isinstance(one, Dispatcher)
            for types in one.signatures}

warm_up()
ready, random = kernels(), np.random.default_rng(0)
for width in (1, 2, 9):
    rows = random.normal(size=(300, width)) + 6 * random.integers(2, size=(300, 1))
    PCut().fit(rows.astype(np.float32)).stability_
    PCut(3, sample_size=200).fit(rows)
    PCut(sample_size=200).fit(rows.astype(np.float32))
    PCut(2, preset="paper", neighbors=[10], lambdas=[0.4]).fit(rows)
print(len(ready) > 20, kernels() - ready)
"""


@pytest.mark.slow
def test_ordinary_jobs_compile_nothing_after_the_warm_up():
    ran = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert ran.stdout.strip() == "True set()", ran.stderr
