"""Small cases of selection, in which the paper settles every decision.

`_MISREADINGS` has several cases for each common way to misread the paper, so that no bug hangs on a
single case. Most use the default settings, because an adapter may decline any others. Their draws
were chosen so that the wrong implementations in tests/conformance/spoiling.py select something
else, and the tests check that they still do.
"""

from collections.abc import Iterator
from functools import partial
from itertools import product

import oracle
from casmi_ref.conformance.cases import Case, Inputs
from casmi_ref.conformance.draws import Draws, count_pairs, name_columns
from casmi_ref.conformance.generator.recipes import (
    DEFAULTS,
    LEVELS,
    MakeInputs,
    build_case,
    draw_case,
    draw_inputs,
    plain_study,
    repeat_rows,
    select_input,
    study_of,
)
from oracle.arithmetic import Number, mp
from oracle.baselines import BASELINES

_DRAW_BY_ROWS = {15: 3, 20: 0, 30: 1, 40: 2, 50: 2, 60: 1, 80: 1, 100: 1, 150: 12, 200: 9}


def draw_crossing(name: str) -> tuple[Inputs, Number]:
    """Draw two features, and find the u at which their scores are equal.

    The first feature has the higher kappa and the lower coverage, so it wins at any smaller u.
    """

    def make(draws: Draws) -> Inputs:
        coarse = draws.column(40, 3)
        fine = [label if draws.below(5) else 10 + row for row, label in enumerate(coarse)]
        outcome = draws.outcome([coarse, draws.column(40, 3)], 2)
        return name_columns([fine, coarse], outcome) | {"alpha": 1, "u": 0.01, "n_features": 1}

    inputs = draw_inputs(name, make)
    tables = [count_pairs(x, inputs["outcome"]) for x in inputs["columns"]]
    kappas = [oracle.to_mpf(oracle.kappa_z(table)) for table in tables]
    coverages = [oracle.to_mpf(oracle.coverage(map(sum, table))) for table in tables]
    return inputs, mp.ln(kappas[0] / kappas[1]) / mp.ln(coverages[1] / coverages[0])


def generate_cases() -> Iterator[Case]:
    """Yield the small cases of `select`, `select_each` and `baseline` in the paper's profiles."""
    for rows, draw in _DRAW_BY_ROWS.items():
        reason = f"{rows} drawn rows: selection stops when the score falls."
        make = plain_study(rows, LEVELS if rows < 80 else (5, 6, 4, 9, 6))
        yield draw_case("core", f"select.drawn-{rows}#{draw}", reason, make)
    for key, u in (("quarter/7", 0.25), ("half/28", 0.5), ("2/10", 2), ("5/4", 5)):
        reason = f"With u = {u} the selection is not that of u = 1."
        yield draw_case("core", f"select.u-{key}", reason, plain_study(50, u=u))
    for key, alpha in (("strict/0", 0.001), ("loose/4", 0.5), ("1/0", 1)):
        reason = f"With alpha = {alpha} the selection is not that of alpha = 0.1."
        yield draw_case("core", f"select.alpha-{key}", reason, plain_study(60, alpha=alpha))
    for key, (reason, make) in _SHAPES.items():
        yield draw_case("core", f"select.{key}", reason, make)
    inputs, crossing = draw_crossing("select.close-scores")
    for side, shift in (("below", -1e-6), ("above", 1e-6)):
        reason = f"u is 1e-6 {side} the point where two scores cross: close, but no tie."
        shifted = inputs | {"u": round(float(crossing) + shift, 9)}
        yield build_case("core", f"select.close-{side}", reason, shifted)
    reason = "Three columns of 1,300 levels: a cell for each combination would make 2^31 cells."
    columns = [[1 + (row + shift) // 3 % 1300 for row in range(3900)] for shift in (0, 1)]
    # One label differs, since a first score of 1 would let a program skip the second step.
    outcome = [2, *columns[0][1:]]
    yield build_case("extremes", "select.many-levels", reason, select_input(columns, outcome))
    for rows in (40, 80):
        reason = "Each outcome gets its own screen and selection."
        make = partial(_two_outcomes, rows, DEFAULTS)
        yield draw_case("core", f"select_each.two-{rows}", reason, make)
    yield from _misreadings()
    sizes = ((20, 1), (25, 3), (40, 5), (60, 4), (100, 5), (150, 6))
    for method, (rows, picks) in product(BASELINES, sizes):
        make = plain_study(rows, (*LEVELS, 8), method=method, n_features=picks)
        reason = f"{method.upper()} takes {picks} of 6 features, on {rows} drawn rows."
        yield draw_case("baselines", f"baseline.{method}-{rows}", reason, make)


def _misreadings() -> Iterator[Case]:
    for operation, kinds in (("select", _MISREADINGS), ("select_each", _MISREADINGS_OF_EACH)):
        for kind, (reason, make, draws) in kinds.items():
            for number, draw in enumerate(draws, 1):
                inputs = draw_inputs(f"{operation}.{kind}#{draw}", make)
                yield build_case("core", f"{operation}.{kind}-{number}", reason, inputs)


def _with_id(draws: Draws) -> Inputs:
    """Draw a plain study whose first column numbers the rows."""
    data = draws.sample(40, (3, 3))
    return select_input([list(range(1, 41)), *data["columns"]], data["outcome"])


def _parity(draws: Draws) -> Inputs:
    """Draw an outcome that is mostly the parity of two features. A third follows it weakly."""
    columns = [[1 + draws.below(2) for _ in range(60)] for _ in range(2)]
    outcome = [1 + (a != b if draws.below(12) else a == b) for a, b in zip(*columns, strict=True)]
    hint = draws.outcome([outcome, draws.column(60, 4)], 3)
    return select_input([*columns, hint], outcome)


def _run_together(draws: Draws) -> Inputs:
    """Draw two features with the labels 1 and 11, which are ambiguous if joined as text."""
    # The first feature has double weight, so the pairs (1, 11) and (11, 1) get different outcomes.
    first, second = draws.column(60, 2), draws.column(60, 2)
    outcome = draws.outcome([first, first, second], 4)
    columns = [[(1, 11)[label - 1] for label in column] for column in (first, second)]
    return select_input(columns, outcome)


def _near_copy(draws: Draws) -> Inputs:
    data = draws.sample(80, (4, 3))
    echo = [label if draws.below(10) else 1 + draws.below(4) for label in data["columns"][0]]
    return select_input([echo, *data["columns"]], data["outcome"])


def _two_outcomes(rows: int, settings: Inputs, draws: Draws) -> Inputs:
    data = draws.sample(rows, LEVELS)
    outcomes = [data.pop("outcome"), draws.outcome(data["columns"][-1:], 2)]
    return data | {"outcomes": outcomes} | settings


def _three_outcomes(draws: Draws) -> Inputs:
    """Draw two outcomes that share a cause, and between them one that has no cause."""
    data = draws.sample(40, (3, 4, 3, 3))
    outcomes = [data.pop("outcome"), draws.column(40, 3), draws.outcome(data["columns"][2:], 2)]
    return data | {"outcomes": outcomes} | DEFAULTS


def _colliding_pairs(draws: Draws) -> Inputs:
    """Make data that exposes a joint key of the form `b * first + second`, for a fixed base b.

    Such a key confuses the pair (1, b + 1) with (2, 1). Here those pairs have opposite outcomes.
    The second feature adds only a little, so any such confusion stops the selection a step early.
    """
    labels = (2, *range(5, 34), 65, 101, 129, 256, 257, 1001, 1025)
    rows = [row for label in labels for row in ((1, label, 1), (label, 1, 2))]
    rare = {(3, 3, 3): 2, (3, 4, 2): 2, (4, 3, 1): 3}
    return repeat_rows({row: 3 + draws.below(2) for row in rows} | rare)


def _hidden_pair(draws: Draws) -> Inputs:
    """Draw data on which the score falls at step 2, but would rise at step 3.

    Features 2 and 3 are noisy copies of the first. Each also holds a random bit, and the outcome
    depends on the parity of the two bits.
    """
    cause, *bits = ([draws.below(2) for _ in range(80)] for _ in range(3))
    copies = [
        [1 + 2 * (a if draws.below(4) else 1 - a) + b for a, b in zip(cause, each, strict=True)]
        for each in bits
    ]
    outcome = [1 + 2 * a + (b ^ c) for a, b, c in zip(cause, *bits, strict=True)]
    return select_input([[1 + a for a in cause], *copies], outcome)


# Each entry has the reason for the case, and how to draw its input.
_SHAPES: dict[str, tuple[str, MakeInputs]] = {
    "one-feature": ("The only feature is selected.", plain_study(30, (3,))),
    "takes-all": ("The score rises until no candidate is left.", plain_study(150, (2, 3, 2))),
    "identifier": ("An ID column passes the screen, and loses for want of coverage.", _with_id),
    "parity-screened": (
        "Two features determine the outcome together, but fail the screen alone.",
        _parity,
    ),
    "parity-open": (
        "With alpha = 1, features that matter only together are selected.",
        lambda draws: _parity(draws) | {"alpha": 1},
    ),
    "labels-1-11": (
        "The pairs (1, 11) and (11, 1) are two levels of the joint feature.",
        _run_together,
    ),
    "redundant": (
        "The feature that is second best alone nearly copies the best, and is passed over.",
        _near_copy,
    ),
    "many-features#1": ("Twelve features.", plain_study(60, (2, 3, 4) * 4)),
    "first-1": ("n_features stops after one step.", plain_study(80, n_features=1)),
    "first-2": ("n_features stops after two steps.", plain_study(120, n_features=2)),
    "choice-1": ("Choice 1 goes past the stop.", plain_study(40, n_features=3)),
    "choice-1-all": (
        "Choice 1 goes on to the last feature.",
        plain_study(60, alpha=1, n_features=5),
    ),
    "choice-2": (
        "Choice 2 fills from another ranking, screened or not.",
        plain_study(40, n_features=4, fill=["x5", "x4", "x3", "x2", "x1"]),
    ),
    "choice-2-unneeded": (
        "The other ranking is not used before the natural stop.",
        plain_study(100, n_features=2, fill=["x5", "x4", "x3"]),
    ),
}

_noise, _unrelated = partial(study_of, Draws.noise), partial(study_of, Draws.unrelated)
_weak, _echoes = partial(study_of, Draws.barely_related), study_of(Draws.echoes, 80, 2)
_panel, _rare_classes = study_of(Draws.panel, 100, 6), study_of(Draws.panel, 30, 4, 12)
_FILL = ["x4", "x2", "x5", "x1", "x3"]
_choice_1 = partial(study_of, Draws.panel, n_features=4)
_choice_2 = partial(plain_study, 40, fill=_FILL)
# A kind has the reason for its cases, how to draw their input, and the numbers of the draws.
_Kind = tuple[str, MakeInputs, tuple[int, ...]]
_MISREADINGS: dict[str, _Kind] = {
    "noise": ("No feature passes the screen, so none is selected.", _noise(50, 4), (5, 11, 14)),
    "just-fails": ("The only feature just fails the screen.", _noise(50, 1), (202, 881, 1177)),
    "just-passes": ("The only feature just passes the screen.", _noise(50, 1), (198, 619, 798)),
    "negative-mi": ("A negative MIz fails the screen.", _noise(50, 3, alpha=0.5), (0, 2, 3)),
    "weak-joint": (
        "A joint is taken although it would fail the screen.",
        _weak(120, 2),
        (5, 12, 15),
    ),
    "near-copy": ("A near copy of a pick still adds something.", _echoes, (15, 27, 30)),
    "not-by-p-value": ("The lowest p-value is not the best score.", _panel, (14, 32, 43)),
    "sparse-winner": ("A sparse table wins.", plain_study(24, (3, 30)), (0, 1, 2)),
    "one-step": ("Selection stops after one step.", plain_study(20), (41, 88, 129)),
    "four-steps": ("Every earlier pick counts in the joint.", _panel, (31, 36, 41)),
    "late-gain": ("A candidate loses at first, and later gains.", _panel, (165, 169, 230)),
    "no-removal": ("The first pick stays, although it is needless.", _panel, (221, 333, 367)),
    "first-fall": ("A rise after the first fall does not count.", _hidden_pair, (1, 7, 9)),
    "colliding-pairs": ("Joint keys in a fixed base collide.", _colliding_pairs, (0, 1, 2)),
    "u-first-step": ("u changes step 1.", plain_study(30, (3, 12, 20), u=3), (0, 1, 3)),
    "going-on": ("Choice 1 keeps the screen and the joint.", _choice_1(60, 8), (29, 31, 57)),
    "filling": (
        "Choice 2 skips the features already selected.",
        _choice_2(n_features=4),
        (0, 30, 31),
    ),
    "filling-noise": (
        "Choice 2 fills an empty selection.",
        _noise(50, 5, n_features=2, fill=_FILL),
        (1, 3, 10),
    ),
    "tiny-noise": ("The screen also applies to 14 rows.", _noise(14, 2), (2, 3, 5)),
    "wide-noise": ("All 12 features fail the screen.", _noise(120, 12), (1, 3, 11)),
    "long-noise": ("The screen also applies to 5,200 rows.", _unrelated(5200, 3, 3), (1, 2)),
    "sparse-fails": ("A sparse table can fail.", _unrelated(24, 18, 2), (21, 48, 60)),
    "rare-levels": ("Levels seen once count in df.", _noise(20, 1), (20, 70, 117)),
    "df-above-n": ("df can exceed n.", _unrelated(30, 10, 5), (569, 1511, 1748)),
    "binary-passes": ("A 2 by 2 table just passes.", _unrelated(40, 2, 2), (77, 240, 478)),
    "binary-fails": ("A 2 by 2 table just fails.", _unrelated(40, 2, 2), (16, 52, 360)),
    "weak-third": ("Later joints are not screened either.", _weak(200, 3), (1, 10, 44)),
    "near-identifier": ("A near ID is selected.", plain_study(20, (150,)), (0, 1, 3)),
    "coverage-first": ("Coverage decides step 1.", plain_study(30, (3, 12, 20)), (5, 23, 29)),
    "low-joint": ("A sparse joint wins.", plain_study(24, (5, 5, 5)), (275, 362, 766)),
    "rare-classes": ("The outcome has rare and unused labels.", _rare_classes, (13, 15, 17)),
    "going-on-u": ("Choice 1 uses u and alpha.", _choice_1(50, 6, u=3, alpha=0.5), (72, 86, 88)),
    "id-last": ("Choice 1 can take an ID.", lambda d: _with_id(d) | {"n_features": 3}, (0, 1, 2)),
    "filling-u": (
        "Choice 2 uses u and alpha.",
        _choice_2(n_features=3, u=3, alpha=0.5),
        (0, 25, 26),
    ),
    "filling-unneeded": ("Choice 2 can stop early.", _choice_2(n_features=1), (0, 1, 2)),
}
_MISREADINGS_OF_EACH: dict[str, _Kind] = {
    "three": ("Outcomes share no screen, alpha or picks.", _three_outcomes, (9, 30, 32)),
    "settings": (
        "Each outcome uses u and alpha.",
        partial(_two_outcomes, 40, {"u": 3, "alpha": 0.5}),
        (2, 3, 4),
    ),
}
