"""CASMI again, from the paper's equations, on the standard library and mpmath alone.

It shares no code with casmi_ref, so that each checks the other. Results are Fractions where they
are rational and cheap, and otherwise mpmath numbers; `to_mpf` takes either.
"""

from oracle.arithmetic import to_mpf
from oracle.baselines import information_of, symmetric_relevance_of
from oracle.entropies import (
    coverage,
    entropy_plugin,
    entropy_z,
    entropy_z_exact,
    entropy_z_literal,
    entropy_z_literal_mp,
)
from oracle.independence import (
    IndependenceTest,
    chi_square_tail,
    independence_test,
    independence_test_of,
)
from oracle.profiles import Profiles, profiles_of_table
from oracle.results import Screened, Selection, Step
from oracle.sample import OUTCOME, Sample, profiles_of_columns
from oracle.scores import (
    casmi,
    coverage_of,
    kappa_of,
    kappa_z,
    mutual_information_z,
    mutual_information_z_of,
    score_of,
)
from oracle.selection import replay, select

__all__ = [
    "OUTCOME",
    "IndependenceTest",
    "Profiles",
    "Sample",
    "Screened",
    "Selection",
    "Step",
    "casmi",
    "chi_square_tail",
    "coverage",
    "coverage_of",
    "entropy_plugin",
    "entropy_z",
    "entropy_z_exact",
    "entropy_z_literal",
    "entropy_z_literal_mp",
    "independence_test",
    "independence_test_of",
    "information_of",
    "kappa_of",
    "kappa_z",
    "mutual_information_z",
    "mutual_information_z_of",
    "profiles_of_columns",
    "profiles_of_table",
    "replay",
    "score_of",
    "select",
    "symmetric_relevance_of",
    "to_mpf",
]
