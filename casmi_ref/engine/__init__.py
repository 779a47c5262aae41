"""Fast counting and scoring, with the same answers as the short functions of `method`.

scorer        replaces `method.scorer.Scorer`
baselines     replaces the baselines' scorer, and has a greedy loop of its own for rankings
counting      counts the tables of all of a step's candidates at once, by `bits` or by `keys`
weights       the integer table from which `counting` sums entropies
permutations  computes the permutation test's statistics (`method` has no version of this)
stream        the seeded random numbers of the specification

If two scores are too close to order in floating point, `method` compares them exactly.
"""
