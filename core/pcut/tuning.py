"""The numbers that were fitted to data, and the switches for ablations, in one frozen record.

docs/benchmarks.md lists the data sets that shaped them. A number that follows from a definition, or
that only bounds time or memory, stands beside its code instead.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Two clusters stand apart if, with the distance between their centres in the table's radii,
    #     valley × (conductance / usual_conductance) ^ conductance_power
    #         < (distance / usual_distance)².
    usual_conductance: float = 0.04
    conductance_power: float = 0.85
    usual_distance: float = 0.72
    distance_bounds: tuple[float, float] = (0.15, 1.5)


TUNING = Tuning()
