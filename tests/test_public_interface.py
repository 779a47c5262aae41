"""What a released program may rely on stays, and the manual names it all."""

import inspect
import re

from tests import interface


def test_everything_pinned_still_holds_and_everything_public_is_pinned():
    facts, pinned = interface.facts(), interface.pinned()
    lost = pinned - facts - set(interface.member_facts())
    assert sorted(lost) == [], "These are promised. Restore them."
    assert sorted(facts - pinned) == [], "Add these to public_interface.txt."


def test_the_manual_names_every_export():
    words = interface.words_of_code(interface.manual())
    assert [name for name, _ in interface.exported() if name.split(".")[-1] not in words] == []


def test_the_manual_names_every_command_and_flag():
    manual = interface.manual()
    assert [path for path, _ in interface.commands() if path not in manual] == []
    named = set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", manual))
    assert {flag for _, flag, _ in interface.flags()} - named == set()


def test_the_keys_of_every_command_that_prints_json_are_pinned():
    printing = {path for path, flag, _ in interface.flags() if flag == "--json"}
    printing.remove("casmi conformance adapter")  # the protocol, which the vectors pin
    assert printing == {f"casmi {command}" for command in interface.RUNS}


def test_the_manual_names_every_json_key():
    keys = {fact.rpartition(".")[2] for fact in interface.pinned() if " --json ." in fact}
    assert keys - interface.words_of_code(interface.manual()) == {"*"}


def test_every_public_function_is_fully_described():
    gaps = []
    for name, function in interface.exported():
        if inspect.isfunction(function):
            text = inspect.getdoc(function)
            described = " ".join(re.findall(r"(?m)^(\S.*?)(?: : .*)?\n    \S", text))
            parameters = set(inspect.signature(function).parameters)
            gaps += [(name, each) for each in parameters - set(re.findall(r"\w+", described))]
            sections = ["Returns", "See Also", "Examples"] + ["Raises"] * bool(parameters)
            gaps += [(name, each) for each in sections if f"\n{each}\n---" not in text]
    assert gaps == []
