"""Stand-ins for HiGHS that go wrong in each way."""

import highspy
import numpy as np


class Lying(highspy.Highs):
    def getBasis(self):
        basis, rng = super().getBasis(), np.random.default_rng(0)
        statuses = list(rng.permutation([*basis.col_status, *basis.row_status]))
        count = len(basis.col_status)
        basis.col_status, basis.row_status = statuses[:count], statuses[count:]
        return basis

    def getSolution(self):
        solution = super().getSolution()
        solution.col_value = [1e6 - value for value in solution.col_value]
        return solution


class Stalling(highspy.Highs):
    def run(self):
        self.setOptionValue("simplex_iteration_limit", 1)
        self.setOptionValue("presolve", "off")
        return super().run()


class Erring(highspy.Highs):
    def run(self):
        raise RuntimeError("out of order")


ALL_HIGHS = [highspy.Highs, Lying, Stalling, Erring]
