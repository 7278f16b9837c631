"""What takes the place of parts of `run` when there are several objectives. The result is `run.pareto`."""

from typing import Any

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import hot
from rdexlib.solvers.meter import Meter, call
from rdexlib.solvers.plain.points import WORST, Point
from rdexlib.solvers.plain.run import admitted, begin, settle
from rdexlib.solvers.published.multi.members import Record, best_layer, note, read_outputs


@hot
def measure(meter: Meter, x: Floats, member: Floats) -> tuple[float, float]:
    """φ, and t afterwards. `member` is room for a row of x, the objectives and the violation."""
    spent = call(meter, x)
    finite = spent and read_outputs(meter, member)
    t = settle(meter, spent)
    for k in range(0 if finite else len(meter.out) - meter.n_ineq - meter.n_eq):
        meter.out[k] = WORST
    return min(member[-1] / max(1, meter.n_ineq + meter.n_eq), WORST) if finite else WORST, t


def evaluate(run: Any, x: Floats) -> Point:
    """Spend one evaluation on x. It moves run.t on, to 1 when the run is over."""
    meter, place = run.meter, admitted(run, x)
    M = len(meter.out) - meter.n_ineq - meter.n_eq
    phi, run.t = measure(meter, place, np.empty(len(place) + M + 1))
    run._finite |= phi < WORST
    g, h = meter.out[M : M + meter.n_ineq], meter.out[M + meter.n_ineq :]
    return Point(place, meter.out[:M].copy(), phi, g, h)


def _prepare(run: Any, meter: Meter, x0: Floats) -> None:
    begin(run, meter, x0, np.empty(0))
    run.pareto = []


def _members(run: Any) -> list[Point]:
    return run.pareto


def _report(run: Any, record: Record) -> None:
    meter, count = run.meter, 0
    D, members = len(meter.lower), np.empty((len(run.pareto), record.latest.shape[1]))
    for point in run.pareto:
        if point.phi < WORST:
            for j in range(D):
                members[count, j] = point.x[j]
            for k in range(len(point.f)):
                members[count, D + k] = point.f[k]
            members[count, -1] = point.phi * (meter.n_ineq + meter.n_eq)
            count += 1
    if count > 0:
        note(record, meter, best_layer(members[:count], D, len(record.latest))[0])
