"""A second implementation of CASMI, written from the paper's equations to check the first.

It uses only the standard library and mpmath, and shares no code with casmi_ref. A result is a
Fraction if it is rational and cheap to compute exactly. Otherwise it is an mpmath number (mpf) of
80 digits. `to_mpf` and `float` accept both kinds.

Hz is Zhang's entropy estimator, and MIz is the mutual information computed from it. Logarithms are
natural. Ids such as ENT-3 are clauses of the specification. Equations and sections are the paper's.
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
from oracle.extensions import Combination, aqi, best_combinations
from oracle.independence import (
    IndependenceTest,
    chi_square_tail,
    independence_test,
    independence_test_of,
)
from oracle.intervals import kappa_half_width, score_interval
from oracle.model import information_recovery_ratio, model_distribution
from oracle.null import NullDistribution, null_distribution
from oracle.permutations import enumerated_p_values
from oracle.population import (
    entropy,
    expected_entropy_plugin,
    expected_entropy_z,
    mutual_information,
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
from oracle.stability import subsample_selections

__all__ = [
    "OUTCOME",
    "Combination",
    "IndependenceTest",
    "NullDistribution",
    "Profiles",
    "Sample",
    "Screened",
    "Selection",
    "Step",
    "aqi",
    "best_combinations",
    "casmi",
    "chi_square_tail",
    "coverage",
    "coverage_of",
    "entropy",
    "entropy_plugin",
    "entropy_z",
    "entropy_z_exact",
    "entropy_z_literal",
    "entropy_z_literal_mp",
    "enumerated_p_values",
    "expected_entropy_plugin",
    "expected_entropy_z",
    "independence_test",
    "independence_test_of",
    "information_of",
    "information_recovery_ratio",
    "kappa_half_width",
    "kappa_of",
    "kappa_z",
    "model_distribution",
    "mutual_information",
    "mutual_information_z",
    "mutual_information_z_of",
    "null_distribution",
    "profiles_of_columns",
    "profiles_of_table",
    "replay",
    "score_interval",
    "score_of",
    "select",
    "subsample_selections",
    "symmetric_relevance_of",
    "to_mpf",
]
