"""Writes filters.csv and series_moments.csv: statsmodels' filters and statistics of data/us/macrodata.csv.

A statistic's se is its heteroskedasticity-robust standard error, which takes the observations as independent.
"""

import numpy as np
import statsmodels.api as sm
from statsmodels.tsa.filters.api import hamilton_filter, hpfilter
from statsmodels.tsa.tsatools import detrend

from reference_tables import FOLDER, write_table

DATA = np.genfromtxt(FOLDER.parent.parent / "data" / "us" / "macrodata.csv", delimiter=",", names=True)
OUTPUT, CONSUMPTION = np.log(DATA["realgdp"]), np.log(DATA["realcons"])


def filters() -> None:
    cycles = {
        "hp": hpfilter(OUTPUT, 1600)[0],
        "hamilton": hamilton_filter(OUTPUT, h=8, p=4)[0],
        "linear": detrend(OUTPUT),
        "diff": np.diff(OUTPUT, prepend=np.nan),
    }
    write_table("filters", ",".join(cycles), zip(*cycles.values()), digits=12)


def moments() -> None:
    y, c = hpfilter(OUTPUT, 1600)[0], hpfilter(CONSUMPTION, 1600)[0]
    rate, weights = DATA["realint"], DATA["pop"]
    regressors = sm.add_constant(np.column_stack([np.diff(OUTPUT), rate[:-1]]))
    fit = sm.WLS(np.diff(CONSUMPTION), regressors, weights=weights[1:]).fit(cov_type="HC0")
    mean = sm.WLS(rate, np.ones_like(rate), weights=weights).fit(cov_type="HC0")
    rows = [
        ("sdratio_hp_log_realcons_hp_log_realgdp", 0, c.std() / y.std(), np.nan),
        ("autocorr4_hp_log_realgdp", 0, np.corrcoef(y[4:], y[:-4])[0, 1], np.nan),
        ("corr2_hp_log_realgdp_realint", 0, np.corrcoef(y[2:], rate[:-2])[0, 1], np.nan),
        ("p10_realint", 0, np.quantile(rate, 0.1), np.nan),
        ("median_realint", 0, np.median(rate), np.nan),
        ("mean_realint", 1, mean.params[0], mean.bse[0]),
        ("sd_realint", 1, sm.stats.DescrStatsW(rate, weights).std, np.nan),
        ("slope_diff_log_realcons_diff_log_realgdp_lag1_realint", 1, fit.params[1], fit.bse[1]),
    ]
    write_table("series_moments", "moment,weighted,value,se", rows, digits=12)


if __name__ == "__main__":
    filters()
    moments()
