"""The fuzzer's starting points, and each input with which it has found a fault."""

import pytest

from tests.fuzz.targets import TARGETS

FINDINGS = {
    "a comma missing between two batches": ("json", b'{"data": [[1, 2]  [3, 4]]}\0'),
}


@pytest.mark.parametrize("target", TARGETS)
def test_the_seeds_pass(target):
    check, seeds = TARGETS[target]
    for seed in seeds:
        check(seed + b"\0")


@pytest.mark.parametrize("finding", FINDINGS)
def test_a_finding_stays_fixed(finding):
    target, data = FINDINGS[finding]
    TARGETS[target][0](data)
