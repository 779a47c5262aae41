"""Fast counting and scoring, with the same answers as the short functions of `method`.

scorer        replaces `method.scorer.Scorer`
baselines     replaces the baselines' scorer, and has a greedy loop of its own for rankings
counting      counts the tables of all of a step's candidates at once, by `bits` or by `keys`
weights       the integer table from which `counting` sums entropies
permutations  counts for the permutation test, which has no plain version but the oracle's
stream        the seeded random numbers of the specification

Scores that are too close to order in doubles always go back to `method`, which decides exactly.
"""
