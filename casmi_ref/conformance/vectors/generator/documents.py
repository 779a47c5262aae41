"""The vector files' text: one file a profile, one line a case."""

import json

from attrs import asdict

from casmi_ref.conformance.vectors.cases import PROFILES, VECTORS_VERSION, Case
from casmi_ref.conformance.vectors.generator import (
    conventions,
    extensions,
    information,
    invalid,
    realistic,
    selections,
    shortcuts,
    tables,
)
from casmi_ref.conformance.vectors.generator.truth import DIGITS


def documents() -> dict[str, str]:
    """Each file's name and text."""
    parts = (
        tables,
        selections,
        conventions,
        invalid,
        extensions,
        information,
        realistic,
        shortcuts,
    )
    cases = [case for part in parts for case in part.cases()]
    return {
        f"{profile}.json": _document(profile, [case for case in cases if case.profile == profile])
        for profile in PROFILES
    }


def _document(profile: str, cases: list[Case]) -> str:
    header = {
        "version": VECTORS_VERSION,
        "profile": profile,
        "source": PROFILES[profile],
        "generator": "the oracle of casmi-ref",
        "digits": DIGITS,
    }
    lines = (
        json.dumps(asdict(case, filter=lambda key, _: key.name != "profile"), separators=(",", ":"))
        for case in cases
    )
    return json.dumps(header)[:-1] + ', "cases": [\n' + ",\n".join(lines) + "\n]}\n"
