"""Take over a job that an earlier release accepted and did not finish.

The store replaces such a job's tasks with this one. The job then runs again from the values that
it was accepted with, so no stage ever has to read an earlier release's intermediates.
"""

from dataclasses import replace

from pcut.inputs.base import EMBEDDING
from pcut.pipeline.records import mode_of
from pcut.pipeline.storage import FACTS
from pcut.pipeline.uncorrected import PENDING
from pcut.slots import Tick, Values, Written


def restart(values: Values, tick: Tick) -> Written:
    if EMBEDDING.name in values or PENDING.name in values:  # Those stages make a new plan.
        return {}
    facts = FACTS.read(values)
    return FACTS.write(replace(facts, mode=mode_of(facts.options)))
