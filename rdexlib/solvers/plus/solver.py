"""The plan of an rdex-plus run: cheap stages first, since half of the score is speed."""

from rdexlib.base.arrays import Floats, Rng
from rdexlib.solvers.family import Family
from rdexlib.solvers.meter import Meter
from rdexlib.solvers.plus.options import Options
from rdexlib.solvers.plus.stages import Search
from rdexlib.solvers.plus.views import BOTH, OBJECTIVE, VIOLATION


def solve(meter: Meter, o: Options, rng: Rng, start: Floats, record: bool) -> dict[str, Floats]:
    s = Search(meter, o, rng)
    for view in (OBJECTIVE, VIOLATION, BOTH):
        s.open(view)
    s.jump(OBJECTIVE)
    s.jump(BOTH)
    while s.left > 0:
        s.hop()
        s.refine()
        s.burst()
        s.jump(BOTH)
    return {}


FAMILY = Family(Options, {"rdex-plus": {}}, solve)
