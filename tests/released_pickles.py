"""Saves a mid-stream pickle of each estimator that has none yet in the current format."""

import pickle
from pathlib import Path

from river_laser._state.formats import FORMAT
from tests.estimators import CASES, stream
from tests.monitor import released

FOLDER = Path(__file__).parent / "pickles"
CUT = 700


def current_path(name):
    return FOLDER / f"format_{FORMAT}" / f"{name}.pkl"


def main():
    past, rest = stream()[:CUT], stream()[CUT:]
    for name, case in CASES.items():
        path = current_path(name)
        if path.exists():
            continue
        estimator = case.fed(past)
        saved = {
            "estimator": estimator,
            "reading": case.reading(estimator).tolist(),
            # numpy does not promise the same random stream in every version.
            "rest": rest.tolist(),
            "final reading": case.reading(case.fed(rest, case.fed(past))).tolist(),
        }
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(saved, protocol=4))
        print(f"saved {path.name}")
    if not (tables := current_path("").parent / "tables").exists():
        released.save(tables)


if __name__ == "__main__":
    main()
