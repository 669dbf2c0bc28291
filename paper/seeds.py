"""Count the verdicts of several seeds: python paper/seeds.py FOLDER...

Each folder holds the results of one seed. `make seeds` fills them.
"""

import sys
from pathlib import Path

import pandas as pd
from quotes import FIGURES

from hawkes_inhib.studies.verdicts import FAILS, HOLDS, MARGINAL

STUDIES = ["two_dimensions", "ten_dimensions", "ten_dimensions_timing", "misspecification"]


def by_seed(folders: list[Path]) -> pd.DataFrame:
    """Every verdict with its evidence, by study, claim and seed."""
    tables = {
        (study, folder.name): pd.read_csv(folder / f"{study}_claims.csv", index_col="claim")
        for study in STUDIES
        for folder in folders
    }
    return pd.concat(tables, names=["study", "seed"]).swaplevel("seed", "claim")


def counted(verdicts: pd.DataFrame) -> pd.DataFrame:
    """For each claim, the seeds that judged it, and how many gave each first or second verdict."""
    columns = {}
    for which in ("", "second "):
        given = verdicts[f"{which}verdict"]
        columns[f"{which}seeds"] = given.isin([HOLDS, MARGINAL, FAILS])
        columns |= {which + verdict: given == verdict for verdict in (HOLDS, MARGINAL, FAILS)}
    return pd.DataFrame(columns).groupby(["study", "claim"], sort=False).sum()


if __name__ == "__main__":
    table = by_seed([Path(name) for name in sys.argv[1:]])
    table.to_csv(FIGURES / "seeds_evidence.csv")
    counted(table).to_csv(FIGURES / "seeds.csv")
    print(f"The counts are in {FIGURES / 'seeds.csv'}")
