"""A linear program that is put together from arrays, and solved by HiGHS."""

import highspy
import numpy as np

from edge.planning.arrays import Floats, Indexes

Solver = highspy.Highs


def make_solver() -> Solver:
    solver = Solver()  # type: ignore[no-untyped-call]
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    # It takes longer than these small programs do, and would lose the last answer.
    solver.setOptionValue("presolve", "off")
    return solver


class Program:
    """Maximises the worth of its variables, each of which lies between zero and its own most."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self._worths: list[Floats] = []
        self._mosts: list[Floats] = []
        self._lows: list[Floats] = []
        self._highs: list[Floats] = []
        self._terms: list[tuple[Indexes, Indexes, Floats]] = []
        self._variables = self._sums = 0
        self._is_passed = False

    def add_variables(self, worths: Floats, mosts: Floats) -> Indexes:
        self._worths.append(worths)
        self._mosts.append(mosts)
        self._variables += len(worths)
        return np.arange(self._variables - len(worths), self._variables)

    def add_sums(self, lows: Floats, highs: Floats) -> Indexes:
        self._lows.append(lows)
        self._highs.append(highs)
        self._sums += len(lows)
        return np.arange(self._sums - len(lows), self._sums)

    def add_terms(self, sums: Indexes, variables: Indexes, factors: Floats) -> None:
        self._terms.append((sums, variables, factors))

    def forbid(self, variables: Indexes) -> None:
        zeros = np.zeros(len(variables))
        self._solver.changeColsBounds(len(variables), variables, zeros, zeros)

    def set_worths(self, variables: Indexes, worths: Floats) -> None:
        self._solver.changeColsCost(len(variables), variables, worths)

    def solve(self) -> Floats:
        """After a change, it goes on from its last answer."""
        solver = self._solver
        if not self._is_passed:
            self._pass()
        solver.run()
        # Now and then it gives up just short of the best answer, which is then good enough.
        solution = solver.getSolution()
        if not solution.value_valid:
            status = solver.modelStatusToString(solver.getModelStatus())
            raise ArithmeticError(f"the solver ended with: {status}")
        return np.array(solution.col_value)

    def _pass(self) -> None:
        sums, variables, factors = map(np.concatenate, zip(*self._terms, strict=True))
        order = np.argsort(variables, kind="stable")
        zeros = np.zeros(self._variables)
        self._solver.passModel(
            self._variables,
            self._sums,
            len(order),
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMaximize),
            0.0,
            np.concatenate(self._worths),
            zeros,
            np.concatenate(self._mosts),
            np.concatenate(self._lows),
            np.concatenate(self._highs),
            np.searchsorted(variables[order], np.arange(self._variables)),
            sums[order],
            factors[order],
            np.full(self._variables, int(highspy.HighsVarType.kContinuous)),
        )
        self._is_passed = True
