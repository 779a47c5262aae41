import re

from tests import interface


def test_select_lists_every_flag_once_in_groups_with_the_common_ones_first(casmi):
    text = casmi("select", "--help").stdout
    listed = re.findall(r"^  (?:-h, )?(\S+)", text.partition("Common options:")[2], re.MULTILINE)
    own = [flag for path, flag, _ in interface.flags() if path == "casmi select"]
    assert sorted(listed) == sorted([*own, "--help"])
    assert listed[:4] == ["--outcome", "--auto", "--calibrated", "--validate"]
    assert text.index("\nReading the file:") < text.index("--encoding") < text.index("\nLimits:")
