"""Simulated tables with a planted leak, and others with strong markers but no leak.

Each design takes a generator and a number of rows, and returns its features and the outcome.
"""

from functools import partial

import numpy as np
from scipy.stats import norm


def with_noise(design, n, seed):
    """Draw a design, and add two measurements and three categories of noise."""
    rng = np.random.default_rng([seed, n])
    X, y = design(rng, n)
    X |= {f"noise{k}": rng.normal(size=n).round(2) for k in range(2)}
    return X | {f"noise{k}": rng.integers(3, size=n) for k in range(2, 5)}, y


def follow_ups(rng, n, asked=1.0, strays=0.0, classes=(0.75, 0.25)):
    """Three questions for the last class. The third is put to a fifth of those who are asked."""
    y = rng.choice(len(classes), n, p=classes)
    answers = rng.random(n) < np.where(y == len(classes) - 1, asked, strays)
    age = np.where(rng.random(n) < 0.05, 999, rng.integers(20, 80, n))  # 999 is a refusal.
    return {
        "age_told": np.where(answers, age, np.nan),
        "treated": np.where(answers, rng.integers(2, size=n), np.nan),
        "dose": np.where(answers & (np.arange(n) % 5 == 0), rng.integers(3, size=n), np.nan),
    }, y


def threshold(rng, n, share=0.3, sign=1, exceptions=0.0, step=0.01):
    x = rng.normal(size=n)
    y = (x > norm.isf(share)) ^ (rng.random(n) < exceptions)
    return {"level": sign * (x / step).round()}, y


def lowest_of_three(rng, n):
    """A threshold defines a rare class, and another feature goes with the two common ones."""
    x, other = rng.normal(size=n), rng.integers(2, size=n)
    y = np.where(x < -1.5, 2, other ^ (rng.random(n) < 0.2))
    return {"level": x.round(2), "noisy_marker": other}, y


def two_thresholds(rng, n, combine=np.logical_or, cuts=(140, 90)):
    a = rng.normal(size=n)
    sbp, dbp = (128 + 16 * a).round(), (82 + 6 * a + 9 * rng.normal(size=n)).round()
    return {"sbp": sbp, "dbp": dbp}, combine(sbp >= cuts[0], dbp >= cuts[1])


def threshold_or_flag(rng, n):
    sbp, treated = rng.normal(128, 16, n).round(), rng.random(n) < 0.15
    return {"sbp": sbp, "treated": treated}, (sbp >= 140) | treated


def either_or_treated(rng, n):
    X, y = two_thresholds(rng, n)
    treated = rng.random(n) < 0.15
    return X | {"treated": np.where(rng.random(n) < 0.04, np.nan, treated)}, y | treated


def threshold_by_sex(rng, n):
    male = rng.random(n) < 0.5
    waist = rng.normal(86 + 10 * male, 13).round(1)
    return {"waist": waist, "male": male}, waist > np.where(male, 102, 88)


def threshold_or_grade(rng, n):
    psa, grade = rng.lognormal(1.8, 0.7, n).round(1), rng.integers(1, 6, n)
    return {"psa": psa, "grade": grade}, (psa > 12) | (grade == 5)


def outside_a_range(rng, n):
    sodium = rng.normal(140, 5, n).round(1)
    return {"sodium": sodium}, (sodium < 135) | (sodium > 145)


def any_of_three(rng, n):
    events = rng.random((3, n)) < 0.15
    return dict(zip(("death", "stroke", "infarct"), events, strict=True)), events.any(axis=0)


def copy(rng, n, errors):
    y = rng.random(n) < 0.5
    return {"copy": y ^ (rng.random(n) < errors)}, y


def markers(rng, n, auc, share=0.3, count=1):
    y = rng.random(n) < share
    shift = np.sqrt(2) * norm.ppf(auc) * y
    return {f"marker{k}": (shift + rng.normal(size=n)).round(2) for k in range(count)}, y


def three_tests(rng, n):
    y = rng.random(n) < 0.3
    return {f"test{k}": y ^ (rng.random(n) < 0.1) for k in range(3)}, y


def ordered_when_ill(rng, n):
    """A test that 90% of the cases get, and 20% of the others."""
    y = rng.random(n) < 0.3
    is_done = rng.random(n) < np.where(y, 0.9, 0.2)
    return {"lactate": np.where(is_done, rng.normal(y).round(1), np.nan)}, y


def sparse_noise(rng, n):
    return {f"gene{k}": rng.integers(2, size=n) for k in range(300)}, np.arange(n) < 10


LEAKS = {
    "follow-ups": follow_ups,
    "follow-ups to 70% of cases": partial(follow_ups, asked=0.7),
    "follow-ups, and to 1% of others": partial(follow_ups, strays=0.01),
    "follow-ups to a rare class of four": partial(follow_ups, classes=(0.5, 0.3, 0.14, 0.06)),
    "threshold": threshold,
    "threshold, 6% below": partial(threshold, share=0.06, sign=-1),
    "threshold, 1% exceptions": partial(threshold, exceptions=0.01),
    "threshold, rounded to 0.2 SD": partial(threshold, step=0.2),
    "threshold for one class of three": lowest_of_three,
    "either of two thresholds": two_thresholds,
    "both of two thresholds": partial(two_thresholds, combine=np.logical_and, cuts=(125, 80)),
    "threshold or flag": threshold_or_flag,
    "either of two thresholds, or a flag with blanks": either_or_treated,
    "a threshold for each sex": threshold_by_sex,
    "threshold or grade": threshold_or_grade,
    "outside a range": outside_a_range,
    "any of three events": any_of_three,
    "copy, 1% errors": partial(copy, errors=0.01),
}
MARKERS = {
    "AUC 0.90": partial(markers, auc=0.9),
    "AUC 0.95": partial(markers, auc=0.95),
    "AUC 0.95, 5% cases": partial(markers, auc=0.95, share=0.05),
    "AUC 0.97": partial(markers, auc=0.97),
    "AUC 0.99": partial(markers, auc=0.99),
    "three of AUC 0.90": partial(markers, auc=0.9, count=3),
    "three tests with 10% errors": three_tests,
    "test ordered when ill": ordered_when_ill,
    "10 cases, 300 noise features": sparse_noise,
}
