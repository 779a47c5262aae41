"""The method of Shi, Zhang and Ge (2019), and nothing else. Read it in this order:

table         section 2    a sample, and the contingency table of a feature by the outcome
estimators    section 2.2  equations 4 to 8
screen        section 3.1  Theorem 1, and stage 1
scorer        section 3.2  the score of a joint feature
step          section 3.2  one arg max
greedy        section 3.2  stage 2: the steps, the stop, and Choices 1 and 2
baselines     section 4.3  the six methods that CASMI is compared with

`fixed_point`, `near_ties` and `exact` keep rounding from deciding anything. An id such as SEL-4
names a clause of docs/specification.md, which says where the paper is silent and we decide.
"""
