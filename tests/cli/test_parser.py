import re
from argparse import ArgumentTypeError

import pytest

from ratfrac.cli.numbers import different_numbers, numbers
from ratfrac.cli.parser import COMMANDS


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1/2", [0.5]),
        ("1 / 2", [0.5]),
        ("1 - 0.25", [0.75]),
        ("1 -0.25", [1, -0.25]),
        ("0.25, 1/2,1", [0.25, 0.5, 1]),
        ("0,1,2", [0, 1, 2]),
        ("max(1,2),3", [2, 3]),
        ("-0.1,0,...,0.3", [-0.1, 0, 0.1, 0.2, 0.3]),
        ("3 2 ... 0", [3, 2, 1, 0]),
    ],
)
def test_lists_of_numbers(text, values):
    assert numbers(text) == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,5", "write 0.5"),
        ("0,25 0,75", "write 0.25"),
        ("1,,2", "empty"),
        (" ", "empty"),
        ("1/2,0.5", "once"),
        ("0,0.3,...,1", "land on 1"),
        ("0,1e-9,...,1", "10,000"),
        ("1,1,...,2", "land on 2"),
        ("1,...,2", "two numbers before"),
        ("nan", "no value"),
    ],
)
def test_a_doubtful_list_is_refused(text, cause):
    with pytest.raises(ArgumentTypeError, match=cause):
        different_numbers(text)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "give a command"),
        ("slove", "no command 'slove'"),
        ("solve disk --g 1", "--alpha"),
        ("solve disk --g 1 --alph 0.5", "no flag '--alph': use --alpha"),
        ("solve disk --g --alpha 0.5", "--g needs a value"),
        ("solve disk --alpha 0.5 --g", "--g needs a value"),
        ("solve disk --alpha 0.5 --g x + y", "unrecognized"),
        ("solve disk --alpha half --g 1", "--alpha: cannot read 'half'"),
        ("solve disk --alpha 0.5 --g 1 -h 0.1", "--h"),
        ("solve disk --alpha 0.5 --g 1 --method best", "zolotarev"),
        ("solve disk --alpha 0.5 --g 1 --solver lu", "amg"),
        ("solve disk --alpha 0.5 --g 1 --threads 1.5", "whole number"),
    ],
)
def test_a_wrong_command_line_is_one_line_with_the_cause(shell, line, cause):
    assert cause in shell.refusal(line)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_its_help(shell, command):
    assert f"  {command} " in shell("--help")[0]
    assert shell(f"{command} --help")[0].startswith(f"usage: ratfrac {command} ")


def test_version(shell):
    assert re.fullmatch(r"ratfrac \d+\.\d+\S*\n", shell("--version")[0])
