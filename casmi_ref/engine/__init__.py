"""The answers of `method`, fast. Nothing here decides anything: it only counts and scores.

`scorer` and `baselines` are drop-ins for the scorers of `method`. They rest on `counting`, which
counts all of a step's candidates at once, by `bits` or by `keys`, and sums integer `weights`.
"""
