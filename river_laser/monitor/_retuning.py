"""Changes an estimator's thresholds in mid-stream, whatever the structure of its state."""

from __future__ import annotations

import copy
import pickle
from typing import Any


def with_new_arguments(learnt: Any, old: Any, new: Any) -> Any:
    """`learnt`, with the parts of `new` that differ from those of `old`.

    `old` and `new` have learnt nothing, so they differ just in what their arguments have set.
    """
    if pickle.dumps(old) == pickle.dumps(new):
        return learnt
    if not type(learnt) is type(old) is type(new):
        return copy.deepcopy(new)
    if isinstance(new, dict) and old.keys() == new.keys() <= learnt.keys():
        return learnt | {
            name: with_new_arguments(learnt[name], old[name], new[name]) for name in new
        }
    if type(new) in (list, tuple) and len(learnt) == len(old) == len(new):
        return type(new)(map(with_new_arguments, learnt, old, new))
    if hasattr(new, "__setstate__") and type(new).__module__.startswith("river_laser."):
        twin = copy.deepcopy(new)
        twin.__setstate__(
            with_new_arguments(*(own.__reduce_ex__(5)[2] for own in (learnt, old, new)))
        )
        return twin
    return copy.deepcopy(new)
