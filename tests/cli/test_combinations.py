import json

import pytest

XOR = "a,b,c,y\n" + "".join(f"{i % 2},{i // 2 % 2},{i % 5},{(i + i // 2) % 2}\n" for i in range(40))


def test_it_finds_the_xor_pair_with_any_number_of_workers(casmi):
    arguments = ["combinations", "-", "-k", 2, "--top", 2, "--json", "--workers"]
    one, two = (json.loads(casmi(*arguments, n, stdin=XOR).stdout) for n in (1, 2))
    assert one == two
    assert (one["searched"], len(one["best"])) == (3, 2)
    assert one["best"][0] == {
        "features": ["a", "b"],
        "score": 1,
        "kappa": 1,
        "coverage": 1,
        "n": 40,
    }


def test_text_compares_with_greedy_selection(casmi):
    text = casmi("combinations", "--example", "--k", 2, "--u", 2, "--missing", "pairwise").stdout
    assert "45 sets of 2 features" in " ".join(text.split())
    assert "Greedy selection" in text
    assert "--outcome chooses another" in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [([], "Missing option"), (["-k", 11], "Lower k"), (["-k", 3, "--limit", 100], "120 sets")],
)
def test_bad_usage_exits_2(casmi, flags, message):
    result = casmi("combinations", "--example", *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
