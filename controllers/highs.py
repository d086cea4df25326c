"""Runs HiGHS in the same way on every machine, and beside other models in the process."""

from collections.abc import Mapping

import highspy

# Left to itself, HiGHS takes half of the machine's threads, and their number steers its search.
_ALWAYS = {"output_flag": False, "threads": 1}


def new_highs(options: Mapping[str, bool | int | float | str]) -> highspy.Highs:
    """A silent solver on one thread, to be run by `run_highs`."""
    highs = highspy.Highs()
    for name, value in {**_ALWAYS, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(
                f"HiGHS {highs.version()} refuses the option {name} = {value!r}; "
                "a later highspy may know it"
            )
    return highs


def run_highs(highs: highspy.Highs) -> highspy.HighsModelStatus:
    """Solves on a scheduler of its own.

    The first run in a thread starts a scheduler, and HiGHS then refuses any model there that asks
    for another number of threads. So none is kept, before or after. Other threads keep theirs.
    """
    # Waiting for the old scheduler's workers would hang a forked process, which has none.
    highspy.Highs.resetGlobalScheduler(False)
    try:
        highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(False)
    return highs.getModelStatus()
