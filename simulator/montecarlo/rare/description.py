"""A search's part of a study's summary."""

from typing import Any

from simulator.montecarlo.intervals import significant
from simulator.montecarlo.rare.estimate import Estimate

_MOST_LISTED = 10
_LEAST_SHARE_LISTED = 1e-6


def describe_search(found: Estimate, plain_runs: int, limit_nm: float) -> dict[str, Any]:
    """`limit_nm` is the distance at which a pair has no margin left."""
    descents = found.search.descents
    pairs = found.shares(lambda way: (way.first, way.second))
    causes = found.shares(lambda way: way.cause)
    return {
        "plain_runs": plain_runs,
        "independent_runs": found.independent_runs,
        "runs_per_level": max(descent.roots for descent in descents),
        "unseen_bound": significant(found.unseen),
        "pairs": [
            {"first": first, "second": second, "share": significant(share)}
            for (first, second), share in pairs[:_MOST_LISTED]
            if first and share >= _LEAST_SHARE_LISTED
        ],
        "causes": [
            {"cause": cause, "share": significant(share)}
            for cause, share in causes[:_MOST_LISTED]
            if share >= _LEAST_SHARE_LISTED
        ],
        "doubts": list(found.doubts()),
        "searches": [
            {
                "descent": number,
                "first": group.first or None,
                "second": group.second or None,
                "cause": group.cause or None,
                "ending": trail.ending or "not met again",
                "chance": significant(trail.chance),
                "bound": significant(trail.bound),
                "reached_a_loss": trail.chance > 0,
                "thresholds_nm": [significant(limit_nm + one) for one in trail.margins_nm],
            }
            for number, descent in enumerate(descents)
            for group, trail in sorted(descent.trails.items(), key=lambda item: item[0])
        ],
    }
