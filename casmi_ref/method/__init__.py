"""The method of Shi, Zhang and Ge (2019). `greedy.select_features` runs all of it.

table         section 2    a sample, and the contingency table of a feature by the outcome
estimators    section 2.2  equations 4 to 8 (1 to 3 are about the population, and have no code)
screen        section 3.1  Theorem 1 (equation 9), and stage 1
scorer        section 3.2  the score of a joint feature
step          section 3.2  one greedy step: the arg max over the remaining features
greedy        section 3    both stages, the stop, and Choices 1 and 2
baselines     section 4.3  the six methods that CASMI is compared with

`fixed_point`, `near_ties` and `exact` make sure that rounding error never changes a decision. This
package does not check its input; its callers do. An id such as SEL-4 names a clause of
docs/specification.md. The code departs from the paper in two ways, both in `greedy.raises_score`.
Where the paper is silent, a comment says what we do.
"""
