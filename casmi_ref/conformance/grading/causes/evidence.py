"""One answer of an implementation, as evidence for or against a mistake."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import product
from typing import Any

from attrs import field, frozen

from casmi_ref.conformance.adapters.protocol import Reply
from casmi_ref.conformance.grading.causes.imitation import Imitation
from casmi_ref.conformance.grading.judge import Pair, answer_in, as_list, as_number, pairs
from casmi_ref.conformance.grading.verdicts import CaseResult
from casmi_ref.conformance.vectors.cases import PROFILES, Case

Mistakes = frozenset[str]
_SAME = 1e-8


@frozen(eq=False, slots=False)
class Evidence:
    """A case, the reply to it and the verdict."""

    case: Case
    reply: Reply
    result: CaseResult
    _predictions: dict[Mistakes, Mapping[str, Any]] = field(factory=dict, init=False)

    @property
    def group(self) -> tuple[str, str]:
        """The operation and baseline. Cases of one group run through the same code."""
        return self.case.operation, self.case.input.get("method", "")

    @property
    def is_paper(self) -> bool:
        """Whether no convention or limit of size can have spoiled the answer."""
        return PROFILES[self.case.profile] == "paper"

    @property
    def has_stopped(self) -> bool:
        """Whether valid input got an error or a crash."""
        return self.result.failed and self.reply.kind in ("error", "crash") and self.is_valid

    @property
    def is_valid(self) -> bool:
        """Whether the input has an answer."""
        return self.case.expected is not None

    @cached_property
    def answer(self) -> Mapping[str, Any]:
        """The fields of a right or wrong answer to valid input. Otherwise there are none."""
        is_judged = self.is_valid and self.result.verdict in ("pass", "fail")
        return answer_in(self.case, self.reply) if is_judged else {}

    @cached_property
    def values(self) -> list[Pair]:
        """Each value but the picks beside the right one, up to the first wrong pick."""
        return [pair for pair in pairs(self.case, self.answer) if pair.field != "selected"]

    @cached_property
    def wrong_values(self) -> list[Pair]:
        """Those that are wrong."""
        return [pair for pair in self.values if not pair.agrees]

    def prediction(self, mistakes: Mistakes) -> Mapping[str, Any]:
        """What the mistakes would put in the answer's fields. Empty if they would stop the run."""
        if mistakes not in self._predictions:
            try:
                made = Imitation(mistakes).answer(self.case.operation, self.case.input)
            except (ArithmeticError, ValueError, StopIteration):
                made = {}
            self._predictions[mistakes] = {key: made[key] for key in made if key in self.answer}
        return self._predictions[mistakes]

    def nudged_answers(self) -> Iterator[Mapping[str, Any]]:
        """The right answers for a threshold that is a hair lower, and a hair higher."""
        inputs = self.case.input
        for name, factor in product({"alpha", "max_score"} & inputs.keys(), (1 - 1e-9, 1 + 1e-9)):
            yield Imitation().answer(self.case.operation, {**inputs, name: inputs[name] * factor})

    def matters(self, mistakes: Mistakes, others: Mistakes) -> bool:
        """Whether the mistakes would give another answer than the others do."""
        return not self.agree(self.prediction(others), self.prediction(mistakes))

    def follows_from(self, mistakes: Mistakes) -> bool:
        """Whether the mistakes give this wrong answer, and correct code would not."""
        made = self.prediction(mistakes)
        return self.agree(self.answer, made) and self.matters(mistakes, frozenset())

    def refutes(self, mistakes: Mistakes) -> bool:
        """Whether the mistakes would have spoiled this right answer."""
        made = self.prediction(mistakes)
        return not self.agree(self.answer, made) and self.matters(mistakes, frozenset())

    def agree(self, given: Mapping[str, Any], made: Mapping[str, Any]) -> bool:
        """Whether the fields that two answers share are the same, up to rounding."""
        return all(
            len(ones := as_list(given[name])) == len(others := as_list(made[name]))
            and all(self._same(*both, name) for both in zip(ones, others, strict=True))
            for name in given.keys() & made.keys()
        )

    def _same(self, given: Any, made: Any, name: str) -> bool:
        if isinstance(made, str):
            return bool(given == made)
        number, tolerances = as_number(given), self.case.tolerances
        absolute = tolerances.get(name, tolerances["default"])["absolute"]
        return number is not None and math.isclose(number, made, rel_tol=_SAME, abs_tol=absolute)
