"""How much a search may do for one plan."""

import math
import time

from controllers import Plan


class Budget:
    """A count of work, which keeps runs reproducible, and a time limit if one is asked for."""

    def __init__(self, work_limit: int, time_limit_s: float | None) -> None:
        self.work = 0
        self._work_limit = work_limit
        self._deadline = math.inf if time_limit_s is None else time.monotonic() + time_limit_s

    @property
    def spent(self) -> bool:
        return self.work >= self._work_limit or self.out_of_time

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() > self._deadline

    def report(self, plan: Plan) -> None:
        plan.details["work"] = self.work
        if plan.unresolved and self.spent:
            limit = "work_limit" if self.work >= self._work_limit else "time_limit_s"
            plan.warn(f"the search stopped at its {limit}; a higher one may separate more")
