"""Three published engineering designs, in inches and pounds.

Several versions of each circulate, with different optima. These are the ones in Coello Coello, "Use of a
self-adaptive penalty approach for engineering optimization problems" (2000), except that the vessel's plates
may have any thickness. Each writes its cost, then its constraints g <= 0.
"""

import math
from typing import Any

from rdexlib.problems.functions import Formula, find


def welded_beam(x: Any, dim: int, data: Any, out: Any) -> int:
    """The cost of a bar welded to a wall: the weld's thickness and length, the bar's height and width."""
    weld, length, height, width = x[0], x[1], x[2], x[3]
    load, span, young, rigidity = 6000.0, 14.0, 30e6, 12e6
    radius = math.sqrt(length**2 + (weld + height) ** 2) / 2
    inertia = 2 * math.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, torsion = load / (math.sqrt(2) * weld * length), load * (span + length / 2) * radius / inertia
    buckling = 4.013 * young * height * width**3 / (6 * span**2)
    bar = 0.04811 * height * width * (span + length)
    out[0] = 1.10471 * weld**2 * length + bar
    out[1] = math.sqrt(direct**2 + direct * torsion * length / radius + torsion**2) - 13600  # shear stress
    out[2] = 6 * load * span / (width * height**2) - 30000  # bending stress
    out[3] = weld - width
    out[4] = 0.10471 * weld**2 + bar - 5
    out[5] = 0.125 - weld
    out[6] = 4 * load * span**3 / (young * height**3 * width) - 0.25  # deflection
    out[7] = load - buckling * (1 - height / (2 * span) * math.sqrt(young / (4 * rigidity)))
    return 0


def tension_spring(x: Any, dim: int, data: Any, out: Any) -> int:
    """The weight of a spring: the wire's diameter, the coil's diameter, and the number of active coils."""
    wire, coil, turns = x[0], x[1], x[2]
    out[0] = (turns + 2) * coil * wire**2
    out[1] = 1 - coil**3 * turns / (71785 * wire**4)  # deflection
    out[2] = (4 * coil**2 - wire * coil) / (12566 * (coil - wire) * wire**3) + 1 / (5108 * wire**2) - 1
    out[3] = 1 - 140.45 * wire / (coil**2 * turns)  # surge frequency
    out[4] = (wire + coil) / 1.5 - 1  # outer diameter
    return 0


def pressure_vessel(x: Any, dim: int, data: Any, out: Any) -> int:
    """The cost of a cylinder with round heads: thickness of shell and heads, inner radius, and length."""
    shell, head, radius, length = x[0], x[1], x[2], x[3]
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    out[0] = material + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    out[1] = 0.0193 * radius - shell
    out[2] = 0.00954 * radius - head
    out[3] = 1_296_000 - math.pi * radius**2 * (length + 4 / 3 * radius)  # volume
    out[4] = length - 240
    return 0


# Bounds, best known value and number of constraints. The beam's value is from Cagnina, Esquivel and Coello
# Coello (2008); the other two are from Kumar and others' suite of real-world constrained problems (2020).
DESIGNS = {
    "welded_beam": (welded_beam, [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.724852, 7),
    "tension_spring": (tension_spring, [(0.05, 2), (0.25, 1.3), (2, 15)], 0.012665232788, 4),
    "pressure_vessel": (pressure_vessel, [(0.0625, 6.1875)] * 2 + [(10, 200)] * 2, 5885.3327736, 4),
}


def engineering(name: str) -> Formula:
    """The welded beam, the tension spring or the pressure vessel. `best_known` is the published optimum."""
    return Formula(*DESIGNS[find("design", name, DESIGNS)])
