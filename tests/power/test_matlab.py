"""MATLAB data files, read as text."""

import math

import numpy as np
import pytest

from service_kit.errors import InputError
from service_kit.matlab import read_statements
from service_kit.matlab_arithmetic import evaluate


def read(tmp_path, text):
    (file := tmp_path / "data.m").write_text(text)
    return read_statements(file)


def test_tables_cells_and_scalars_keep_their_lines(tmp_path):
    text = """function d = my-data
d.a = 1e3; d.b = 'it''s 5%; [sure]'  % no semicolon
%{
d.a = 2;
%}
% id  size
d.t = [ % first
  1, -2.5 'x y'
  3 ...
  Inf 6/sqrt(9); 4 5 6
];
d.a = d.a * 2;
end
"""
    a, b, table, other = read(tmp_path, text)
    assert (a.name, a.value, a.line, b.value) == ("d.a", 1000, 2, "it's 5%; [sure]")
    assert table.value.rows == [[1, -2.5, "x y"], [3, math.inf, 2], [4, 5, 6]]
    assert (table.value.lines, table.comments[-1]) == ([8, 10, 10], "id  size")
    assert (other.name, other.text, other.line) == (None, "d.a = d.a * 2", 12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\nd.t = [1 2\n3 4\n", r'line 2: "\[" is never closed'),
        ("d.t = [1 2);", r'line 1: "\)" closes nothing'),
        ("d.t = [1 2\n3 x];", 'line 2: "x" is not a number'),
        ("d.t = [1 - 2];", '"-" is not a number'),
    ],
)
def test_broken_syntax_is_refused_by_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_arithmetic_follows_matlab():
    variables = {"d.t": np.array([[1.0, 2, 3], [4, 5, 6]]), "C": np.array([[3.0]])}
    assert evaluate("-d.t(:, [1 C]) .^ 2 / d.t(1, 2)", variables).tolist() == [
        [-0.5, -4.5],
        [-8, -18],
    ]
    for beyond in (
        "d.t(0, 1)",
        "d.t(1:2, 1)",
        "2^3^2",
        "d.t'",
        "rand(3)",
        "d.t.T",
        "1 if C else 2",
    ):
        with pytest.raises(ValueError, match=r"^it |is not known"):
            evaluate(beyond, variables)
