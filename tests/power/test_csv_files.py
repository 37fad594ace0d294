"""CSV as people save it."""

import csv
import io

import pytest

from service_kit.csv_files import csv_text, read_table
from service_kit.errors import InputError


def read(tmp_path, text, encoding="utf-8"):
    (file := tmp_path / "table.csv").write_bytes(text.encode(encoding))
    return read_table(file, "step")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "step,Süd\n1,1234.5\n2,-0.25\n",
        "step;Süd\r\n1;1234,5\r\n2;-0,25\r\n",
        "step;Süd\n1;1.234,5\n2;-0,25\n",
        "step;Süd\n1;1234.5\n2;-0.25\n",
        "step\tSüd\n1\t1 234,5\n2\t-2,5E-01\n",
        "sep=|\nstep|Süd\n1|1234.5\n2|-.25",
        'step,Süd\n1,"1,234.5"\n2,"-0.25"\n',
        'step,Süd\n1,"1234,5"\n2,"-0,25"\n',
        "Outputs; by step, in MW,,\n,,\n STEP , süd ,\n\n1, 1234.5,\n,,\n2,-0.25,\n\n",
    ],
)
def test_every_spelling_gives_the_same_numbers(tmp_path, text, encoding):
    table = read(tmp_path, text, encoding)
    assert (table.numbers("step"), table.numbers("Süd")) == ([1, 2], [1234.5, -0.25])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n", 'has no header row with a column "step"'),
        ("step,a\n", "has no rows below its header"),
        ("step,a\n1,2,5\n", "line 2: has 3 cells, but the header has 2"),
        ("step,a\n1,\n", 'line 2: "a" is "", which is not a number'),
        ("step,a\n1,1_000\n", "which is not a number"),
        ("step,a\n1,1e400\n", "beyond the limit"),
        ("step,a,a\n1,2,3\n", 'more than one column "a"'),
        ("step;a\n1;1.234\n", "may be decimals or thousands"),
        ('step,a\n1,"1,234"\n', "may be decimals or thousands"),
        ("step;a\n1;1,5\n2;1.5\n", 'line 3: "a" is "1.5", but other numbers'),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=r"table\.csv") as error:
        read(tmp_path, text).numbers("a")
    assert cause in str(error.value)


def test_text_that_starts_like_a_formula_stays_text_and_reads_back(tmp_path):
    text = csv_text([["step", "=1+1", "@A", "-x", "a,b"], [1, -2.5, "+B", 0, None]])
    assert list(csv.reader(io.StringIO(text))) == [
        ["step", "'=1+1", "'@A", "'-x", "a,b"],
        ["1", "-2.5", "'+B", "0", ""],
    ]
    assert read(tmp_path, text).numbers("=1+1") == [-2.5]
    assert read(tmp_path, text).texts("@A") == ["+B"]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("ТЭЦ1", "cp1251"), ("Северная", "cp1251"), ("风电场", "gbk"), ("タービン", "cp932")],
)
def test_another_code_page_is_refused_rather_than_garbled(tmp_path, name, encoding):
    with pytest.raises(InputError, match=r"table\.csv: line 2: .* Save it as UTF-8"):
        read(tmp_path, f"Outputs\nstep,{name}\n1,2\n", encoding)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_a_stray_byte_in_utf_8_is_found(tmp_path, encoding):
    (file := tmp_path / "table.csv").write_bytes("step,Süd\n1,2\n".encode(encoding) + b"2,3\xa0\n")
    with pytest.raises(InputError, match="line 3: has the byte 0xa0"):
        read_table(file, "step")


@pytest.mark.parametrize("name", ["Conceição", "Hyvinkää", "„Groß“", "Sauðárkrókur", "a ———— b"])
def test_western_names_still_pass_in_windows_1252(tmp_path, name):
    assert read(tmp_path, f"step,{name}\n1,2\n", "cp1252").numbers(name) == [2]
