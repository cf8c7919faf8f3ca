"""Writes hac.csv: statsmodels' covariances of the means of three series of data/us/macrodata.csv.

The Newey-West ones treat the rows as one time series, and the clustered one takes each year as a cluster.
"""

import numpy as np
from statsmodels.stats import sandwich_covariance

from reference_tables import FOLDER, write_table

COLUMNS = ["unemp", "infl", "realint"]


def main() -> None:
    data = np.genfromtxt(FOLDER.parent.parent / "data" / "us" / "macrodata.csv", delimiter=",", names=True)
    series = np.column_stack([data[name] for name in COLUMNS])
    shares = (series - series.mean(axis=0)) / len(series)
    years = data["year"].astype(int) - int(data["year"].min())
    clusters = years.max() + 1
    estimates = {f"lags{lags}": sandwich_covariance.S_hac_simple(shares, nlags=lags) for lags in (0, 4, 25)}
    estimates["clustered"] = sandwich_covariance.S_crosssection(shares, years) * clusters / (clusters - 1)
    rows = [(kind, i, j, value) for kind, matrix in estimates.items() for (i, j), value in np.ndenumerate(matrix)]
    write_table("hac", "kind,row,column,value", rows, digits=17)


if __name__ == "__main__":
    main()
