"""Which sites were ever counted at the same time."""

import numpy as np

from popfit.sites.table import SiteCounts


def separate_groups(counts: SiteCounts, sites: np.ndarray) -> str:
    """The groups among these sites that share no time, in words; empty if they are all one."""
    rows = np.isin(counts.site, sites)
    site, (times, time) = counts.site[rows], np.unique(counts.times[rows], return_inverse=True)
    of_time = np.arange(len(times))  # the first time of its group
    while True:
        of_site, joined = np.full(len(counts.sites), len(times)), of_time.copy()
        np.minimum.at(of_site, site, of_time[time])
        np.minimum.at(joined, time, of_site[site])
        if (joined == of_time).all():
            break
        of_time = joined
    found = []
    for first in np.unique(of_time)[:6]:
        ends = dict.fromkeys(map(counts.axis.text, times[of_time == first][[0, -1]]))
        found.append(f"{counts.names(np.flatnonzero(of_site == first))} ({' to '.join(ends)})")
    return "; ".join(found) if len(found) > 1 else ""
