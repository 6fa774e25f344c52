from rtsched.formats.csv_text import csv_text
from rtsched.report.tables import ReportTable
from tests.clinics import Clinic, table
from tests.programs import rtsched

SPLIT = "R1;=1+1;"


def test_text_is_quoted_and_no_formula_and_numbers_stay_numbers():
    row = [SPLIT, "=1+1", "-1.5", 'a "b"', -2, 0.5]
    assert csv_text([row]) == '"R1;=1+1;","\'=1+1","-1.5","a ""b""",-2,0.5\r\n'


def test_a_table_of_results_quotes_its_text():
    assert ReportTable("", "", [{"method": SPLIT, "wait": 2}]).to_csv() == b'"method","wait"\n"R1;=1+1;",2\n'


def test_the_appointments_quote_their_text(tmp_path):
    Clinic(tmp_path).solve(table({"course": SPLIT}), algorithm="asap", out=tmp_path / "run")
    assert rtsched("export", tmp_path / "run", "--format", "csv").status == 0
    assert (tmp_path / "run" / "appointments.csv").read_text().splitlines()[1].startswith(f'"{SPLIT}",1,')
