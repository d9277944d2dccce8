"""The arrays of the growth equations, on cohorts of nodes that share one row of 𝒜.

Each column of `traits` is a cohort: its size, then the means of its members. `mixing[c, d]` is the mean of
𝒜_ij over distinct members i of c and j of d. The first `N_YOUNG` columns hold the newest nodes, one each,
since their ρ is still far from their elders'.
"""

SIZE, RHO, DEGREE, BIRTH, LINKS_MADE, GAIN, GAIN_VARIANCE, PRESSURE = range(8)
N_TRAITS = 8
NOW, STEP, ARRIVED, SAMPLED, COLUMNS, INFECTIONS = range(6)
N_CLOCKS = 6
N_YOUNG = 24
