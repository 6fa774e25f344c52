import io
from datetime import date, time

import pytest
import xlsxwriter

from rtsched.formats.table import read_table, require_few_csv_rows
from rtsched.problem.errors import InputError

CLEAN = "id,name,n\n007,Zoë,1\n8,Ann,2\n"


def read(content, **settings):
    return read_table(content.encode() if isinstance(content, str) else content, "t", ["id", "n"], **settings)


def workbook(fill, titles=("List",)):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        for title in titles:
            sheet = book.add_worksheet(title)
            sheet.write_row(0, 0, ["id", "n"])
            fill(book, sheet)
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", " , ")),
        *(CLEAN.replace("\n", "\r\n").encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        f'The "list, of 2 March\n\n{CLEAN}\n,,\nTotal,,3\nPrinted on 2 March\n',
        'ID,name,N\n---,---,---\n"007" ,Zoe\u0308\0,1\nID,name,N\n\xa08,"Ann",2,,',
    ],
    ids=range(9),
)
def test_one_table_as_many_tools_save_it(content):
    table = read(content)
    assert [cells[:3] for cells in table.rows.values()] == [["007", "Zoë", "1"], ["8", "Ann", "2"]]
    assert table.place_of("n") == 2


def test_rows_are_numbered_as_a_spreadsheet_shows_them_and_a_footer_is_noted():
    table = read('title\n\nid,name,n\n1,"two\nlines",1\n\n2,b,1\nTotal,,2')
    assert (list(table.rows), table.notes) == ([4, 6], ["t: row 7: taken for a footer, and left out"])


def test_a_stray_quote_swallows_nothing():
    rows = read('id,name,n\n1,"open,1\n2,"big" one,2\n3,c,3\n').rows
    assert [cells[2] for cells in rows.values()] == ["1", "2", "3"]


@pytest.mark.parametrize(("name", "encoding"), [("Ян", "cp1251"), ("王", "gbk")])
def test_a_guessed_encoding_is_noted_and_can_be_stated(name, encoding):
    data = f"id,n\n{name},1".encode(encoding)
    assert "set `encoding`" in read(data).notes[0]
    stated = read(data, encoding=encoding)
    assert (stated.rows, stated.notes) == ({2: [name, "1"]}, [])


def test_a_workbook_reads_as_it_is_shown():
    def fill(book, sheet):
        sheet.write(1, 0, 7, book.add_format({"num_format": "000"}))
        sheet.write(1, 1, 12.0)
        sheet.write(2, 0, date(2026, 3, 2), book.add_format({"num_format": "d/m/yy"}))
        sheet.write(2, 1, time(8, 10), book.add_format({"num_format": "hh:mm"}))
        sheet.write_formula(3, 0, "=NA()", None, "#N/A")
        sheet.write_formula(3, 1, "=1+1", None, 2)
        sheet.write_formula(4, 0, "=1+1", None, "")
        sheet.write(5, 0, "x")
        sheet.merge_range(4, 1, 5, 1, "both")

    rows = [
        ["007", "12"],
        ["2026-03-02", "08:10:00"],
        ["#N/A", "2"],
        ["#NOT CALCULATED", "both"],
        ["x", "both"],
    ]
    assert list(read(workbook(fill)).rows.values()) == rows


def test_of_two_fitting_sheets_one_must_be_named():
    data = workbook(lambda _, sheet: sheet.write(1, 0, sheet.name), ("Old", "New"))
    assert read(data, sheet="new").rows == {2: ["New"]}
    with pytest.raises(InputError, match=r"set `sheet`.*'Old', 'New'"):
        read(data)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\n", "the file is empty"),
        (bytes(range(256)), "is not a text file"),
        (workbook(lambda *_: None)[:500], "is damaged"),
        (workbook(lambda _, sheet: sheet.write("XFD1000000", 1)), "reaches to cell XFD1000000"),
    ],
    ids=range(4),
)
def test_what_is_no_table(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_pages_of_a_report_read_as_one_table():
    top = "Waiting list,,,\nid,name,n,site\n"
    pages = f"{top}1,a,1,x\nSubtotal,,1\nMade by the clinic\n"
    pages += f"{top}2,b,1,x\n2 Mar 2026,,,Seite 2 von 3\n3,c,1,page 4"
    table = read(pages)
    assert table.column(0) == ["1", "2", "3"]
    assert table.notes == ["t: rows 4, 5 and 9: taken for a footer, and left out"]


@pytest.mark.parametrize("header", ["id,,Sums\n,name,n", ",,n\nid,name,", "id,name,N\n,,b"])
def test_headings_may_take_two_rows(header):
    table = read_table(f"{header}\n1,a,2".encode(), "t", ["id", "name", "n", "n_b"])
    assert (table.rows, table.notes) == ({3: ["1", "a", "2"]}, ["t: rows 1 and 2: read as one header"])


def test_a_first_row_with_a_headings_word_is_data():
    assert read("id,name\n1,n").rows == {2: ["1", "n"]}


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("id,,n\n1,2,3", "column B, after 'id', has values but no heading, and is not used"),
        ("1,a,2\nid,name,n\n3,b,4", "row 1: above the header, and left out"),
    ],
)
def test_values_that_are_passed_over_are_noted(content, note):
    assert read(content).notes == [f"t: {note}"]


def test_short_rows_are_not_filled_out_to_a_wide_header():
    table = read("id," + "x," * 16_382 + "n\n" + "1,2\n" * 50)
    assert (sum(map(len, table.rows.values())), table.cell(2, table.place_of("n"))) == (100, "")


def test_rows_past_a_limit_are_refused_and_blank_ones_do_not_count():
    assert len(read(f"{CLEAN}\n\n,,\n", most_rows=2).rows) == 2
    with pytest.raises(InputError, match="t: has more rows than the limit of 1"):
        read(CLEAN, most_rows=1)


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ("\ufeff\r\n<TABLE border=1><TR>".encode("utf-16-le"), "a web page"),
        ("MIME-Version: 1.0\nX-Document-Type: Workbook", "a web page"),
        ('<?xml version="1.0"?>\n<Workbook>', "an XML file"),
        ("%PDF-1.7", "a PDF file"),
    ],
)
def test_another_format_is_told_what_it_is(content, kind):
    with pytest.raises(InputError, match=f"t: is {kind}"):
        read(content)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_rows_are_counted_before_a_file_is_in_memory(tmp_path, encoding, line_end):
    path = tmp_path / "t.csv"
    path.write_bytes(("id;n\n" + 'a;"two\nlines"\n;\n' * 30).replace("\n", line_end).encode(encoding))
    require_few_csv_rows(path, 30)
    with pytest.raises(InputError, match=r"t\.csv: has more rows than the limit of 29"):
        require_few_csv_rows(path, 29)
