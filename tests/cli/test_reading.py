import json

import click
import pytest
from click.testing import CliRunner

from casmi_ref.cli.job import takes_job
from casmi_ref.data import Bins, Preparation, ReadOptions, Regroup

CSV = "dose,Site Name,died,cured\n" + "1,a,0,1\n2,b,0,1\n3,c,1,0\n4,c,1,1\n" * 3


def planned(*arguments):
    command = click.command()(takes_job()(lambda job: job.plan))
    return CliRunner().invoke(command, arguments, standalone_mode=False).return_value


def test_every_flag_reaches_the_options():
    flags = (
        "--encoding cp1252 --delimiter tab --decimal , --header-row 0 --sheet S --na - --na 9 "
        "--ignore-case --text icd --max-file-size 5G --max-unpacked-size 7mb --max-cells 1,000 "
        "--max-columns 2k --max-cell-length 9"
    )
    assert planned("-").preparation.options == ReadOptions()
    assert planned("-", *flags.split()).preparation.options == ReadOptions(
        encoding="cp1252",
        delimiter="\t",
        decimal=",",
        header_row=0,
        sheet="S",
        na=["-", "9"],
        ignore_case=True,
        text=["icd"],
        max_file_size=5 * 10**9,
        max_unpacked_size=7 * 10**6,
        max_cells=1000,
        max_columns=2000,
        max_cell_length=9,
    )


def test_rules_reach_the_preparation_before_any_file_is_opened():
    flags = (
        "absent.csv --exclude id --bin a=width:3 --bin b=frequency:4 --bin c=cuts:-1,0.1 "
        '--bin d=e=supervised --regroup f=min:5 --regroup g=merge:x,"y,z"'
    )
    plan = planned(*flags.split())
    assert not plan.outcomes
    assert plan.preparation == Preparation(
        exclude=["id"],
        bins=[
            Bins("a", "width", 3),
            Bins("b", "frequency", 4),
            Bins("c", cuts=[-1, 0.1]),
            Bins("d=e", "supervised"),
        ],
        regroupings=[Regroup("f", 5), Regroup("g", mapping={"x": "x + y,z", "y,z": "x + y,z"})],
    )


@pytest.mark.parametrize("command", ["inspect", "select"])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "either a FILE"),
        ("- --example", "either a FILE"),
        ("absent.csv", "Cannot read absent.csv"),
        ("- --outcome deid", "Did you mean 'died'"),
        ("- --exclude nothing", "no column 'nothing'"),
        ("- --outcome died,cured", "repeat the flag"),
        ("- --text nothing", "no column 'nothing'"),
        ("- --bin dose", "COL=width:K"),
        ("- --bin dose=width:many", "COL=width:K"),
        ("- --bin dose=width:1", "from 2"),
        ("- --bin dose=cuts:2,1", "must rise"),
        ("- --bin sitename=width:2", "cannot be binned"),
        ("- --regroup dose=merge:1", "COL=min:N"),
        ("- --outcome died --exclude died", "both excluded and used"),
        ("- --max-cells lots", "whole number"),
        ("- --max-cells 1,5K", "whole number"),
        ("- --max-file-size 10", "--max-file-size"),
        ("- --encoding klingon", "encoding"),
    ],
)
def test_bad_input_exits_2_with_the_cause(casmi, command, arguments, message):
    result = casmi(command, *arguments.split(), stdin=CSV)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_select_bins_and_regroups_for_each_outcome(casmi):
    flags = "--outcome DIED --outcome cured --bin dose=supervised --regroup sitename=merge:a,b"
    lines = casmi("select", "-", "--json", *flags.split(), stdin=CSV).stdout.splitlines()
    died, cured = map(json.loads, lines)
    assert (died["outcome"], cured["outcome"]) == ("died", "cured")
    assert [(each["feature"], each["df"]) for each in died["screen"]] == [
        ("dose", 1),
        ("Site Name", 1),
    ]
    assert {"binned", "supervised_cut", "regrouped"} <= {each["code"] for each in died["notices"]}


def test_an_unknown_delimiter_is_named_as_the_cause(casmi):
    assert "--delimiter" in casmi("select", "-", stdin=CSV.replace(",", "~")).stderr


def test_the_default_outcome_is_the_last_column_that_is_not_excluded(casmi):
    result = casmi("inspect", "-", "--json", "--exclude", "cured", stdin=CSV)
    assert json.loads(result.stdout)["outcome"] == "died"
