"""Linear and mixed-integer programs, solved by HiGHS on one thread and in silence."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from cachebed_base.errors import RunError
from controller import plan_time

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

WHOLE = 1e-6
"""A value this near to an integer is that integer."""

DEVEX_COLUMNS = 8000
"""Above this size, Devex pricing solves the degenerate flow LPs several times faster than steepest edge."""


def is_whole(values: Floats) -> bool:
    return bool(np.all(np.abs(values - np.rint(values)) <= WHOLE))


class Deadline:
    """The moment at which a search must end; never, without a limit."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    @property
    def seconds_left(self) -> float:
        return max(self._end - time.monotonic(), 0.0)

    @property
    def passed(self) -> bool:
        return self.seconds_left == 0


NEVER = Deadline()


class OutOfTime(Exception):
    """The deadline passed before a program was solved."""


@dataclass(frozen=True)
class Model:
    """Minimise `offset + cost @ x` with `A @ x <= limit` and `0 <= x <= upper`.

    A has `values` at (`rows`, `columns`).
    """

    cost: Floats
    upper: Floats
    limit: Floats
    rows: Integers
    columns: Integers
    values: Floats
    offset: float = 0.0


def side_by_side(models: Sequence[Model]) -> tuple[Model, Integers]:
    """Join independent models into one. Also return the first column of each."""
    first_row = np.cumsum([0, *(len(model.limit) for model in models)])[:-1]
    first_column = np.cumsum([0, *(len(model.cost) for model in models)])[:-1]
    joined = Model(
        np.concatenate([model.cost for model in models]),
        np.concatenate([model.upper for model in models]),
        np.concatenate([model.limit for model in models]),
        np.concatenate([model.rows + first for model, first in zip(models, first_row, strict=True)]),
        np.concatenate([model.columns + first for model, first in zip(models, first_column, strict=True)]),
        np.concatenate([model.values for model in models]),
        sum(model.offset for model in models),
    )
    return joined, first_column


class Program:
    """A model loaded into HiGHS. After a change, the next solution starts from the last."""

    def __init__(self, model: Model) -> None:
        plan_time.charge(plan_time.PROGRAM)
        self._highs: Any = highspy.Highs()
        self._set(output_flag=False, threads=1, presolve="off")
        self._has_integers = False
        width = len(model.cost)
        if width > DEVEX_COLUMNS:
            self._set(simplex_dual_edge_weight_strategy=1)
        order = np.argsort(model.columns, kind="stable")
        status = self._highs.passModel(
            width,
            len(model.limit),
            len(order),
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            model.offset,
            model.cost,
            np.zeros(width),
            model.upper,
            np.full(len(model.limit), -np.inf),
            model.limit,
            np.searchsorted(model.columns[order], np.arange(width)).astype(np.int32),
            model.rows[order].astype(np.int32),
            model.values[order],
            np.zeros(width, np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise RunError("HiGHS refused the placement problem: its costs or sizes are too far apart.")

    def set_cost(self, cost: Floats) -> None:
        """Change the cost of the first columns."""
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def set_upper(self, upper: Floats) -> None:
        """Change the upper bound of the first columns."""
        count = len(upper)
        self._highs.changeColsBounds(count, np.arange(count, dtype=np.int32), np.zeros(count), upper)

    def add_row(self, columns: Integers, values: Floats, limit: float) -> None:
        self._highs.addRow(-np.inf, limit, len(columns), columns.astype(np.int32), values)

    def add_column(self, cost: float, rows: Integers, values: Floats) -> None:
        self._highs.addCol(cost, 0.0, np.inf, len(rows), rows.astype(np.int32), values)

    def require_whole(self, columns: Integers, gap: float = 0.0, nodes: int | None = None) -> None:
        """Make these columns integers. The search ends within a relative `gap`, or after `nodes` nodes."""
        self._highs.changeColsIntegrality(len(columns), columns.astype(np.int32), np.ones(len(columns), np.uint8))
        self._highs.clearSolver()
        self._has_integers = True
        self._set(presolve="on", mip_rel_gap=gap, mip_abs_gap=1e-7)
        if nodes is not None:
            self._set(mip_max_nodes=nodes)

    def solve(self, deadline: Deadline = NEVER) -> bool:
        """Return whether the optimum was reached, and not a limit."""
        price = plan_time.INTEGER_PROGRAM_VARIABLE if self._has_integers else plan_time.VARIABLE
        plan_time.charge(price * self._highs.getNumCol())
        statuses = highspy.HighsModelStatus
        for _ in range(2):
            # An LP's limit is measured against all the runs of an instance together. A MIP has a clock of its own.
            spent = 0.0 if self._has_integers else self._highs.getRunTime()
            self._set(time_limit=spent + deadline.seconds_left)
            status = self._run()
            if status in (statuses.kOptimal, statuses.kModelEmpty):
                return True
            if status in (statuses.kTimeLimit, statuses.kSolutionLimit):
                return False
            # A warm start sometimes ends without a verdict, where a cold one succeeds.
            self._highs.clearSolver()
            self._set(presolve="on")
        raise RunError(f"HiGHS could not solve a placement problem: {self._highs.modelStatusToString(status)}.")

    def finish(self, deadline: Deadline) -> None:
        """Reach the optimum, or raise `OutOfTime`."""
        if deadline.passed or not self.solve(deadline):
            raise OutOfTime

    @property
    def objective(self) -> float:
        return float(self._highs.getObjectiveValue())

    @property
    def values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    @property
    def prices(self) -> Floats:
        """What one more unit of each row's limit would save."""
        duals: Floats = np.array(self._highs.getSolution().row_dual)
        return np.maximum(-duals, 0.0)

    @property
    def feasible(self) -> bool:
        return bool(self._highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)

    @property
    def integer_bound(self) -> float:
        """What the search over whole columns has proved."""
        info = self._highs.getInfo()
        return float(info.mip_dual_bound) if info.valid and info.mip_node_count >= 0 else -math.inf

    def _run(self) -> Any:
        """Return the model's status. If HiGHS refuses to run, it still reports that of the run before."""
        # HiGHS keeps the number of threads of its first run, and refuses any other: ours, or later the user's own.
        highspy.Highs.resetGlobalScheduler(True)
        try:
            refused = self._highs.run() == highspy.HighsStatus.kError
        finally:
            highspy.Highs.resetGlobalScheduler(True)
        return highspy.HighsModelStatus.kSolveError if refused else self._highs.getModelStatus()

    def _set(self, **options: float | str) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise RunError(f"HiGHS refused {value} for its option '{name}'.")
