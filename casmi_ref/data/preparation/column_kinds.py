"""Tell what kind a column is: numbers, categories, identifiers or sampling weights."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import cast

import numpy as np

from casmi_ref.data.cells.dates import is_date
from casmi_ref.data.cells.measurements import Limit, Scale, read_measures
from casmi_ref.data.cells.numbers import Number
from casmi_ref.data.columns import Column, Label, is_number
from casmi_ref.data.dataset import Dataset
from casmi_ref.method.table import MISSING

FEW_VALUES = 6  # A column with at most this many distinct values is always categorical.
MANY_VALUES = 20
# A column of smaller numbers is never taken for phone or account numbers.
LEAST_IDENTIFIER = 100_000
_MOST_STRAYS = 3

_NAME = re.compile(
    "mrn|seqn|identifier|u?subj(ect)?|patient|participant|pid"
    "|(u?subj(ect)?|pat(ient)?|pt|participant|person|record|case|study|sample|row|seq)"
    "(id|no|nr|num|number)"
)
_CODE_NAME = re.compile("(site|center|centre|hospital|clinic|zip)(id|no|nr|num|number)?|.*code")
_NUMBER_NAME = re.compile(
    "(.* )?((tele|cell)?phone|telefono?|tel|mobile|fax|ssn|npi|passport|barcode|accession|account"
    "|acct|no|nr|num|number)( home| work| cell| primary| secondary)?"
)
# Time stamps count seconds or milliseconds since 1970, or are written yyyymmddhhmm(ss).
_TIME_STAMP = re.compile("1[0-9]{9}([0-9]{3})*|20[0-9]{10}([0-9]{2})?")
_KEY = re.compile(r"(?![0-9.]+ ?[a-z]+$)[\w@.'#()+-]+(,? [\w.'()-]+){0,3}")
# Large surveys call their weights WTMEC2YR, WTFA_A, _LLCPWT, PERWT19F, pspwght and the like.
_WEIGHT_NAME = re.compile(
    "(?i)wt[a-z]+[24]yr?|wt[a-z]+prp|wtdr(d1|2d).*|wt[fi]a(s?[ac])?|wtss.*|wtfinl|p?wgtp[0-9]*"
    "|ipt?w|(p|d|an|anal|psp|per|hh|fam|saq|fnl|final|c?llcp|smp|samp|sampling|svy|rep|pop|asec"
    "|disc|trend|visit|raked|wfstu)(wt|wgt|wght|weight)([0-9]*[cf]?)|sampleweight"
)
_WEIGHT_WORDS = re.compile(
    r"\b(((sub)?sampling|subsample( [a-z])?|survey|design|replicate|probability( of treatment)?"
    r"|(post ?)?strat(ification)?|raking|raked|calibration|non ?response|analysis|ipt?w|population"
    r"|(person|household)( level)?|longitudinal|cross sectional|final annual|year (mec|interview)"
    r"|(full|day|one|final|individual|household) sample|mec exam) (weight|wgt|wt)s?"
    r"|sample weights?(?= or| for|$)|(year|yr) weights|weight final annual"
    r"|(expansion|grossing) factor)\b(?! (kg|g|lbs?|loss|gain|change)\b)"
)

Meanings = Mapping[Label, Number | Limit | str | None]


def words(name: str) -> list[str]:
    """Split a column's name into words, in lower case.

    >>> words("patientID_2"), words("Lipid")
    (['patient', 'id'], ['lipid'])
    """
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())


def names_subjects(name: str, column: Column) -> bool:
    """Tell whether the column seems to identify subjects.

    It does if it has a name such as "patient_id", or its rows come in blocks like repeated visits.
    """
    parts = words(name)
    is_named = "id" in parts[:1] + parts[-1:] or bool(_NAME.fullmatch("".join(parts)))
    return is_named or _has_blocks(column)


def is_repeated(column: Column) -> bool:
    """Tell whether at least half of the rows share their value with another."""
    counts = column.counts()
    return bool(2 * np.count_nonzero(counts == 1) <= counts.sum())


def numbers_the_rows(column: Column) -> bool:
    """Tell whether the column looks like row numbers.

    Its values must be whole, all different, and fill over half of the range between their extremes.
    """
    counts = column.counts()
    if counts.max() > 1 or counts.sum() <= MANY_VALUES:
        return False
    values = [label for label in column.observed() if type(label) is int]
    return len(values) == counts.sum() and max(values) - min(values) < 2 * len(values)


def _has_blocks(column: Column) -> bool:
    """Tell whether the rows come in many blocks, one for each value, mostly of the same size."""
    if len(column.levels) <= MANY_VALUES:
        return False
    codes = column.codes[column.codes != MISSING]
    counts = np.bincount(codes)
    n_values = np.count_nonzero(counts)
    if n_values <= MANY_VALUES or np.count_nonzero(codes[1:] != codes[:-1]) >= n_values:
        return False
    return bool(5 * np.bincount(counts)[2:].max(initial=0) >= 4 * n_values)


def are_long_identifiers(name: str, numbers: Collection[Number | Limit]) -> bool:
    """Tell whether the distinct numbers look like phone or account numbers (CLN-5)."""
    whole = cast("Collection[int]", numbers) if set(map(type, numbers)) == {int} else [0]
    if min(whole) < 0 or max(whole) < LEAST_IDENTIFIER:
        return False
    digits = list(map(str, whole))
    # Large measurements, such as cell counts, are usually rounded and end in 0. Identifiers are
    # not.
    if 2 * sum(each.endswith("0") for each in digits) >= len(digits):
        return False
    if _NUMBER_NAME.fullmatch(" ".join(words(name))):
        return 5 * sum(len(each) >= 6 for each in digits) >= 4 * len(digits)
    lengths = Counter(len(x) for x in digits if len(x) >= 9 and not _TIME_STAMP.fullmatch(x))
    return len(digits) > MANY_VALUES and 10 * max(lengths.values(), default=0) >= 9 * len(digits)


def are_keys(counts: Mapping[Label, int]) -> bool:
    """Tell whether each value occurs once, and looks like a record key or a name (CLN-6)."""
    return all(n == 1 and _KEY.fullmatch(str(label)) for label, n in counts.items())


def is_sampling_weight(name: str, description: str) -> bool:
    """Tell whether a column is named or described as a survey's sampling weight.

    >>> is_sampling_weight("WTMEC2YR", ""), is_sampling_weight("birthwt", "Weight at birth")
    (True, False)
    """
    is_named = _WEIGHT_NAME.fullmatch(re.sub(r"[\W_]", "", name))
    return bool(is_named or _WEIGHT_WORDS.search(" ".join(words(f"{name} or {description}"))))


def meanings(dataset: Dataset, name: str) -> Meanings:
    """Map labels to their meaning: a number, a limit such as <1, or "date". Omit other labels.

    >>> from casmi_ref.data import as_dataset
    >>> meanings(as_dataset({"crp": ["2.5", "<1", "2020-01-31", "lost"]}), "crp")
    {'2.5': 2.5, '<1': Limit(sign='<', number=1), '2020-01-31': 'date'}
    """
    found = {
        label: Limit(sign, number) if sign else number
        for label, (sign, number, _) in read_measures(dataset, name, plain=True).items()
        if number is not None
    }
    others = (label for label in dataset.coded(name).levels if label not in found)
    return {**found, **dict.fromkeys(filter(is_date, others), "date")}


def read_values(
    dataset: Dataset, name: str, scale: Scale
) -> tuple[Meanings, tuple[Label, ...] | None]:
    """Return the meaning of each value (see `meanings`), and the column's stray values.

    Stray values are text or dates in a numeric column. If the column is not numeric, the second
    result is None. `scale` maps labels to numbers if the column is a known measurement (CLN-2).
    """
    labels = dataset.coded(name).observed()
    if numbers := own_numbers(labels):
        return numbers, () if may_be_numeric(dataset, name) else None
    known = scale or meanings(dataset, name)
    meant = {label: known.get(label) for label in labels}
    strays = tuple(label for label, meaning in meant.items() if meaning in (None, "date"))
    is_numeric = scale or has_few_strays(len(labels) - len(strays), len(strays))
    return meant, strays if is_numeric and may_be_numeric(dataset, name) else None


def may_be_numeric(dataset: Dataset, name: str) -> bool:
    """Return False if the user, the file or the column's name marks the column as categorical."""
    if name in (dataset.given("text") or ()) or _CODE_NAME.fullmatch("".join(words(name))):
        return False
    labelled = dataset.value_labels.get(name, {})
    if not labelled and name not in dataset.categorical:
        return True
    values = dataset.coded(name).observed().keys()
    # Users often make every column categorical, even measurements, so the type is weak evidence.
    is_typed = name in dataset.categorical and len(values) <= MANY_VALUES
    return not (is_typed or labelled.keys() >= values)


def all_numbers(labels: Collection[Label]) -> bool:
    """Tell whether every label is a number."""
    return set(map(type, labels)) <= {int, float} or all(map(is_number, labels))


def own_numbers(labels: Collection[Label]) -> Scale:
    """Map each label to itself if all labels are numbers. Otherwise return an empty mapping."""
    return cast("Scale", dict(zip(labels, labels, strict=True))) if all_numbers(labels) else {}


def is_fractional(values: Iterable[object]) -> bool:
    """Tell whether some value is a number that is not whole."""
    return any(type(value) is float and value % 1 != 0 for value in values)


def has_few_strays(n_numbers: int, n_strays: int) -> bool:
    """Tell whether a column counts as numeric: many distinct numbers, and few other values."""
    return n_numbers > MANY_VALUES and n_strays <= _MOST_STRAYS
