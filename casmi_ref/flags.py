"""`FLAGS`, the list of command-line flags, and the conversion from flags to a Plan and back.

Parsing, `--help`, plan files and the command on a report's page all read `FLAGS`. A new field of
`ReadOptions`, `Preparation` or `Settings` needs one row here. The flags of the extras come from
`casmi_ref.analysis.EXTRAS`.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, starmap
from typing import Any

import click
from attrs import evolve, field, fields_dict, frozen

from casmi_ref.analysis import EXTRAS
from casmi_ref.common.errors import ParameterError
from casmi_ref.data import Bins, Preparation, ReadOptions, Regroup
from casmi_ref.data.options import MISSING_TOKENS
from casmi_ref.data.preparation import spelling
from casmi_ref.data.preparation.cohort import MISSING_RULES
from casmi_ref.data.preparation.spelling import assignment, joined, split_assignment, split_list
from casmi_ref.selection.plan import Extras, Plan
from casmi_ref.selection.settings import BASELINES, ENGINES, ESTIMATORS, METHODS, Settings

# The value of each flag, by its key, as click parsed it. Its type depends on the flag.
Parsed = Mapping[str, Any]
# A function that splits "a,b" into column names. It needs the data, since a name may have a comma.
SplitNames = Callable[[str], list[str]]

# The headings of `--help`, in order.
HEADINGS = COMMON, TABLE, METHOD, MORE, FILING, READING, LIMITS = (
    "Common options",
    "What the table is",
    "Settings of the method",
    "More results",
    "For the record and the report",
    "Reading the file",
    "Limits",
)
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_LONGEST_RANGE = 1_000_000
# Finds settings' names in an error message, to rewrite them as flags. A name such as "missing" is
# also an ordinary word, so most names match only at the start of the message.
_SETTING = re.compile(rf"^(?:{'|'.join(fields_dict(Settings))})\b|\b(?:n_features|max_score)\b")


@frozen
class Syntax:
    """How the value of a field is spelled on a command line.

    Attributes
    ----------
    metavar : str or None
        What `--help` shows in place of the value.
    parse : callable or click type
        Reads one word. `bool` marks a switch, which takes no word.
    write : callable
        Spells the field's value as words. Each word follows its own copy of the flag.
    repeats : bool
        Whether the flag may be given more than once.
    finish : callable
        Makes the field's value from the parsed word, or from all of them if the flag repeats.
    """

    metavar: str | None
    parse: Callable[[str], object] = str
    write: Callable[[Any], Iterable[str]] = lambda value: [str(value)]
    repeats: bool = False
    finish: Callable[[Any, SplitNames], object] = lambda parsed, _: parsed


@frozen
class Flag:
    """One flag, and the field of a Plan, or of one of its parts, that it sets.

    Attributes
    ----------
    owner, attribute
        The class that has the field, and the field's name if that differs from the flag's.
    help : str
        What `--help` says. If a flag sets two fields, as --where does, it has two rows and the
        second has no help.
    default : int, optional
        The value to take if the flag is not given, in place of the field's default.
    needs : str, optional
        The switch without which this flag does nothing.
    """

    heading: str
    owner: type[Plan | ReadOptions | Preparation | Settings | Extras]
    name: str
    syntax: Syntax
    help: str
    attribute: str = field()
    default: int | None = None
    needs: str | None = None

    @attribute.default
    def _like_the_name(self) -> str:
        return self.key

    @property
    def key(self) -> str:
        """The name under which click passes on the flag's value."""
        return self.name.replace("-", "_")

    @property
    def unset(self) -> object:
        """The field's default value."""
        return fields_dict(self.owner)[self.attribute].default


def parse_amount(text: str) -> int:
    """Read a whole number that may end in K, M or G, such as 300M."""
    match = re.fullmatch(r"([0-9][0-9_,]{0,30}) ?([kmg]?)b?", text.lower())
    # The comma in 1,5M is a decimal mark, so it must not be dropped.
    if match is None or re.search(",[0-9]{1,2}$", match[1]):
        raise ParameterError(f"{text!r} is not a whole number, with or without K, M or G.")
    return int(match[1].replace(",", "")) * _UNITS[match[2]]


def _parse_rows(text: str) -> list[int]:
    numbers: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r" *([1-9][0-9]{0,9})(?:-([1-9][0-9]{0,9}))? *", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not 0 < len(span) <= _LONGEST_RANGE:
            raise ParameterError(
                f"{part!r} is not a number from 1, nor a range such as 40-45 of at most "
                f"{_LONGEST_RANGE:,} rows."
            )
        numbers += span
    return numbers


def _parse_labels(text: str) -> tuple[str, list[str]]:
    column, labels = split_assignment(text, "COL=A,B,...")
    return column, split_list(labels)


def _parse_filter(text: str) -> Preparation:
    """Read one word of --where, which is either a list of labels or a comparison."""
    if conditions := spelling.split_condition(text):
        return Preparation(conditions=conditions)
    return Preparation(where=[_parse_labels(text)])


def _parse_values(text: str) -> tuple[str, list[str]]:
    if spelling.split_condition(text):
        raise ParameterError(f"{text!r} is a comparison. List the values, as in year=2020,2021.")
    return _parse_labels(text)


def _split_lists(texts: Iterable[str], split: SplitNames) -> list[str]:
    return [name for text in texts for name in split(text)]


def _split_included(texts: Iterable[str], split: SplitNames) -> list[str]:
    if names := _split_lists(filter(str.strip, texts), split):
        return names
    raise ParameterError("--include names no feature. Give names, as in age,sex.")


def _split_ranking(text: str, split: SplitNames) -> str | list[str]:
    return text if text.lower() in BASELINES else list(filter(None, map(str.strip, split(text))))


def _write_ranking(fill: str | Sequence[str]) -> list[str]:
    if isinstance(fill, str):
        return [fill]
    # A feature named like a baseline gets a final comma: "jmi," is a feature, "jmi" the baseline.
    return [joined(fill) + "," * (joined(fill).lower() in BASELINES)]


def _split_rules(rules: Iterable[Bins | Regroup], split: SplitNames) -> list[Bins | Regroup]:
    return [evolve(rule, column=name) for rule in rules for name in split(rule.column)]


def _write_rules(rules: Iterable[Bins | Regroup]) -> list[str]:
    return [f"{rule.column}={spelling.rule_flag(rule)[1]}" for rule in rules]


def _one_of(*choices: str) -> Syntax:
    return Syntax(None, click.Choice(choices, case_sensitive=False))


_SWITCH = Syntax(None, bool)
_COLUMN, _COLUMNS = Syntax("COL"), Syntax("COL", write=list, repeats=True)
_NAMES = Syntax("A,B", str, lambda names: [joined(names)], True, _split_lists)
_INCLUDED = evolve(_NAMES, finish=_split_included)
_RANKING = Syntax("RANKING", str, _write_ranking, finish=_split_ranking)
_LABEL_LISTS = Syntax(
    "COL=A,B",
    _parse_labels,
    lambda lists: (assignment(column, joined(labels)) for column, labels in lists),
    repeats=True,
)
_FILTERS = evolve(
    _LABEL_LISTS,
    parse=_parse_filter,
    finish=lambda words, _: [x for word in words for x in word.where],
)
_CONDITIONS = evolve(
    _FILTERS,
    write=lambda conditions: starmap(spelling.condition_text, conditions),
    finish=lambda words, _: [x for word in words for x in word.conditions],
)
_BLANKS = Syntax(
    "COL=LABEL",
    lambda text: split_assignment(text, "COL=LABEL"),
    lambda blanks: (assignment(column, str(label)) for column, label in blanks),
    repeats=True,
)
_BINS = Syntax("COL=RULE", spelling.parse_bins, _write_rules, True, _split_rules)
_REGROUPINGS = evolve(_BINS, parse=spelling.parse_regrouping)
_ROWS = Syntax("N,N", _parse_rows, lambda rows: [joined(rows)], True, lambda rows, _: chain(*rows))
# An empty list is written as --na "", since leaving the flag out would mean the default tokens.
_TOKENS = Syntax("TOKEN", write=lambda tokens: tokens or [""], repeats=True)
_DELIMITER = Syntax("CHAR", write=lambda char: [{"\t": "tab", " ": "space"}.get(char, char)])
_AMOUNT = Syntax("N", parse_amount)


def _flags_of_extras() -> Iterator[Flag]:
    """Yield the flag that asks for each extra, and then any flag that sets its number."""
    for extra in EXTRAS:
        heading, number = COMMON if extra.is_common else MORE, extra.number
        syntax = Syntax(number.metavar, click.IntRange(min=number.least)) if number else _SWITCH
        if number and number.default:
            yield Flag(heading, Extras, extra.flag, _SWITCH, extra.help, extra.option)
            name = extra.option.replace("_", "-")
            yield Flag(
                MORE, Extras, name, syntax, number.help, extra.option, number.default, extra.flag
            )
        else:
            syntax = evolve(_LABEL_LISTS, parse=_parse_values) if extra.takes_labels else syntax
            yield Flag(heading, Extras, extra.flag, syntax, extra.help, extra.option)


_common, _table = partial(Flag, COMMON), partial(Flag, TABLE, Preparation)
_method = partial(Flag, METHOD, Settings)
_reading, _limit = partial(Flag, READING, ReadOptions), partial(Flag, LIMITS, ReadOptions)

# The rows are in the order of `--help`, and of the command that a page shows.
FLAGS = (
    _common(Plan, "outcome", _COLUMNS, "The outcome (repeatable) [the last column].", "outcomes"),
    _common(
        Preparation,
        "auto",
        _SWITCH,
        "Bin measurements, pool rare levels, leave out identifiers and dates (an extension).",
    ),
    _common(Settings, "calibrated", _SWITCH, "Test each step by permutation (an extension)."),
    *_flags_of_extras(),
    _common(Preparation, "group", _COLUMN, "The subject, whose rows stay in one fold."),
    _common(Settings, "include", _INCLUDED, "Start from these features (an extension)."),
    _common(Preparation, "exclude", evolve(_NAMES, write=list), "Leave out these, or 'WT*'."),
    _common(Preparation, "features", _NAMES, "Use only these columns."),
    _table("where", _FILTERS, "Keep these rows. Also 'age>=18', with >, <=, < or != (repeatable)."),
    _table("where", _CONDITIONS, "", "conditions"),
    _table("count", _COLUMN, "How many observations each row stands for."),
    _table("blank", _BLANKS, "Take the column's empty cells as this level.", "blanks"),
    _table("missing-code", _LABEL_LISTS, "Missing values of this column only.", "missing_codes"),
    _table("bin", _BINS, f"Cut into bins: {spelling.BIN_FORMS}.", "bins"),
    _table("regroup", _REGROUPINGS, f"Merge levels: {spelling.REGROUP_FORMS}", "regroupings"),
    _method("alpha", Syntax("A", float), "Level of the screen, or of --calibrated; 1 passes all."),
    _method("u", Syntax("U", float), "Exponent of the coverage; larger selects fewer."),
    _method("missing", _one_of(*MISSING_RULES), "What a missing feature cell means."),
    _method("n-features", Syntax("D", int), "Select this many, even past the natural stop."),
    _method("fill", _RANKING, "Reach --n-features from a baseline, or from features a,b,c."),
    _method("max-features", Syntax("D", int), "Select at most this many features."),
    _method("max-score", Syntax("S", float), "Stop once the score is at least this."),
    _method("method", _one_of(*METHODS), "CASMI, or a baseline, which needs --n-features."),
    _method("estimator", _one_of(*ESTIMATORS), "A baseline's entropy: plug-in (default) or Hz."),
    _method("seed", Syntax("S", int), "Seed of the permutations, subsamples and folds."),
    _method("engine", _one_of(*ENGINES), "plain scores with the paper's short functions; slower."),
    _reading("sheet", Syntax("NAME"), "The sheet, xpt member or R object, by name or number."),
    _reading("header-row", Syntax("N", int), "The header's line; 0 for none."),
    _reading("skip-rows", _ROWS, "Skip these lines or sheet rows, from 1, as in 2,3 or 40-45."),
    _reading("na", _TOKENS, f"Missing text (repeatable), in place of: {' '.join(MISSING_TOKENS)}"),
    _reading("encoding", Syntax("NAME"), "The text encoding, such as cp1252."),
    _reading("delimiter", _DELIMITER, "A character, or comma, semicolon, tab, bar or space."),
    _reading("decimal", _one_of(".", ","), "The decimal mark."),
    _reading("ignore-case", _SWITCH, "Merge labels that differ only in case."),
    _reading("text", _COLUMNS, "Keep numbers and dates as spelled (repeatable)."),
    _limit("max-file-size", _AMOUNT, "Limit on bytes; takes K, M or G."),
    _limit("max-unpacked-size", _AMOUNT, "Limit on unpacked bytes."),
    _limit("max-cells", _AMOUNT, "Limit on cells."),
    _limit("max-columns", _AMOUNT, "Limit on columns."),
    _limit("max-cell-length", _AMOUNT, "Limit on characters in a cell."),
)


def flags_of(owner: type) -> list[Flag]:
    """Return the flags that set the fields of this class."""
    return [flag for flag in FLAGS if flag.owner is owner]


def as_flags(plan: Plan) -> list[str]:
    """Write a plan as the words that follow `casmi select FILE`.

    >>> as_flags(Plan(Preparation(where={"arm": ["A", "B"]}, auto=True), ["died"]))
    ['--outcome', 'died', '--auto', '--where', 'arm=A,B']
    """
    parts = (plan, plan.preparation, plan.preparation.options, plan.settings, plan.extras)
    part_of = {type(part): part for part in parts}
    words = []
    for flag in FLAGS:
        if (value := getattr(part_of[flag.owner], flag.attribute)) == flag.unset:
            continue
        if flag.syntax.parse is bool:
            words.append(f"--{flag.name}")
        else:
            for text in flag.syntax.write(value):
                words += [f"--{flag.name}", text]
    return words


def options_from_flags(parsed: Parsed) -> ReadOptions:
    """Make the options for reading the file. They come first, as other flags need the data."""
    return ReadOptions(**_fields(ReadOptions, parsed, split_list))


def plan_from_flags(parsed: Parsed, split: SplitNames) -> Plan:
    """Make the plan that the flags ask for. Any flag may be absent from `parsed`."""
    preparation = Preparation(
        options=options_from_flags(parsed), **_fields(Preparation, parsed, split)
    )
    given = _fields(Settings, parsed, split)
    try:
        settings = Settings(**given)
    except ParameterError as error:
        message = _SETTING.sub(lambda name: "--" + name[0].replace("_", "-"), str(error))
        raise ParameterError(message) from error
    extras = Extras(**_fields(Extras, parsed, split))
    return Plan(preparation, settings=settings, extras=extras, **_fields(Plan, parsed, split))


def _fields(owner: type, parsed: Parsed, split: SplitNames) -> Parsed:
    """Return the values that the flags give to the fields of the class `owner`.

    Two flags can set one field, and the later one wins: --validate gives True, and then --folds
    replaces that with its number.
    """
    found = {}
    for flag in flags_of(owner):
        value = parsed.get(flag.key)
        is_given = value is not False and value not in (None, ())
        if is_given and (flag.needs is None or parsed.get(flag.needs)):
            found[flag.attribute] = flag.syntax.finish(value, split)
    return found
