"""Containers, encodings, and finding the table in the text."""

import bz2
import datetime
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from functs_bridge import DataError, DataWarning, read_curves, read_panel
from functs_bridge.utils import limits

pytestmark = pytest.mark.filterwarnings("error")
ISO = "{t:%Y-%m-%d %H:%M}"


def zipped(*members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, member in enumerate(members):
            archive.writestr(f"part{number}.csv", member)
    return packed.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed_files_are_known_by_their_content(read, hourly, pack, monkeypatch):
    packed = pack(hourly.text().encode())
    hourly.check(read(packed))
    with pytest.raises(DataError, match="damaged or cut short"):
        read(packed[:-30])
    monkeypatch.setattr(limits, "MAX_BYTES", len(packed) + 100)
    with pytest.raises(DataError, match="once unpacked"):
        read(packed)


def test_too_many_cells_are_refused(read, hourly, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 100)
    with pytest.raises(DataError, match="73 rows of up to 2 cells"):
        read(hourly.text())


@pytest.mark.parametrize(
    "encoding, name",
    [
        ("utf-8-sig", "NO₂ µg/m³"),
        ("utf-16", "NO₂ µg/m³"),
        ("utf-16-le", "Größe"),
        ("utf-16-be", "Größe"),
        ("utf-32", "Größe"),
        ("cp1252", "Größe µg/m³ €"),
        ("cp1251", "Потребление электроэнергии за час"),
        ("cp932", "東京エリアの電力需要の実績"),
    ],
)
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(read, hourly, encoding, name, end):
    text = hourly.text(f"time,{name}").replace("\n", end)
    hourly.check(read(text.encode(encoding), value=name))


@pytest.mark.parametrize("name", ["Łódź", "ŁŻŹĆ", "ééé", "a→b ✓"])
def test_valid_utf_8_is_never_taken_for_a_code_page(tmp_path, hourly, name):
    text = hourly.text("time,load,station", "{t:%Y-%m-%d %H:%M},{v}," + name)
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    assert list(read_panel(tmp_path / "a.csv", by="station")) == [name]


def test_a_named_code_page_is_obeyed(read, hourly):
    data = hourly.text("czas,moc ł").encode("cp1250")
    hourly.check(read(data, value="moc ł", encoding="cp1250"))


def test_a_stray_byte_does_not_garble_the_rest(read, hourly):
    data = hourly.text("time,Größe,site", ISO + ",{v},Süd").encode() + b"\xe9"
    hourly.check(read(data, value="Größe"))


def test_open_files_are_read(hourly):
    hourly.check(read_curves(io.StringIO(hourly.text())))
    hourly.check(read_curves(io.BytesIO(hourly.text().encode())))


@pytest.mark.parametrize(
    "head, form, foot",
    [
        ("", ISO + ",{v}", ""),
        ("Load", ISO + ",{v}", ""),
        ("sep=;\ntime;load", ISO + ";{comma}", ";\n;\n"),
        ("Site,,A\nLatitude,,56.4\n\ntime,load,flag", ISO + ",{v},V", "\nEnd"),
        ("From,2024-01-30\nTo,2024-02-01\nload,time", "{v}," + ISO, ""),
        ("lat,lon,height\n52.5,13.4,38\n\ntime,load", ISO + ",{v}", ""),
        ("opened,height\n1990-05-01,38\ntime,load", ISO + ",{v}", ""),
        ("time,load\nUTC,MW", ISO + ",{v}", "Total,91215\nMean,1266.5"),
        ("# made on 2024-03-01, 12:00\n#time,load", ISO + ",{v}", "# 72, in all"),
        ('time,"load\n(MW)"', ISO + ",{v}", '"Source: us'),
        (",time,load", "{unix}," + ISO + ",{v}", ""),
        ("time,load,,", ISO + ",{v},,,,,", ""),
        ("time,load", ISO + ",{v},checked", "(72 rows)"),
        ("time | load", ISO + " | {v}", ""),
        ("site\ttime\tload", "Site 12\t" + ISO + "\t{comma}", ""),
        ("tags,time,load", "a;b;c," + ISO + ",{v}", ""),
        ("time load", ISO + " {v}", ""),
        ("date time load", ISO + " {comma}", ""),
        ("Date        Time    Mean load", "{t:%Y-%m-%d}  {t:%H:%M}   {v}", ""),
        ("#YY  MM DD hh mm LOAD\n#yr  mo dy hr mn MW", "{t:%Y %m %d %H %M} {v}", ""),
        ("id,lat,time,load,quality", "7,48.2," + ISO + ",{v},{h}", ""),
    ],
)
def test_the_table_is_found(read, hourly, head, form, foot):
    options = {"value": "load"} if "{unix}" in form else {}
    hourly.check(read(hourly.text(head, form, foot), **options))


@pytest.mark.parametrize(
    "head, name",
    [
        ("Time, Mean  Load ,other", "meanload"),
        ("time,Load (MW),Price (EUR)", "load"),
        ("time,load,price\n,MW,EUR", "LOAD"),
        ("When,Readings,\ntime,load,price", "load"),
        (",North,South\ntime,load,load", "North load"),
        ("TOA5,logger,CR1000\nTIMESTAMP,load,volts\nTS,kW,V\n,Avg,Smp", "load"),
        ("", "column 2"),
    ],
)
def test_columns_are_found_by_name(read, hourly, head, name):
    hourly.check(read(hourly.text(head, ISO + ",{v},{h}"), value=name))


def test_a_name_never_matches_in_part(read, hourly):
    with pytest.raises(DataError, match="The nearest: 'NO2'"):
        read(hourly.text("time,NO2"), value="NO")


def test_rows_between_the_data_are_skipped_and_counted(read, hourly):
    rows = hourly.rows()
    rows[24:24] = ["", "time,load", "# serviced, 12", "Daily total,30000", "checked"]
    curves = read("\n".join(["time,load", *rows]))
    hourly.check(curves)
    for count in ("1 blank row", "1 repeated header", "1 comment", "2 rows of remarks"):
        assert count in " ".join(curves._notes)


def test_joined_exports_must_keep_their_column_order(read, hourly):
    rows = hourly.rows(ISO + ",{v},{h}")
    rows.insert(24, "time,b,a")
    with pytest.raises(DataError, match="line 26 repeats the header"):
        read("\n".join(["time,a,b", *rows]), value="a")


def test_an_unquoted_decimal_comma_is_not_cut_off(read, hourly):
    with pytest.raises(DataError, match="line 2 has more cells"):
        read(hourly.text(form=ISO + ",{comma}"))


def test_stray_quotes_do_not_swallow_rows(read, hourly):
    rows = hourly.rows(ISO + ",{v},ok")
    rows[3], rows[9] = rows[3][:-2] + '"open', rows[9] + '"'
    with pytest.raises(DataError, match="opens on line 5"):
        read("\n".join(["time,load,note", *rows]))


def test_numbers_below_the_last_stamp_are_mentioned(read, hourly):
    with pytest.warns(DataWarning, match="below line 73"):
        hourly.check(read(hourly.text(foot=",12.5")))


def test_blanks_in_aligned_text_keep_their_column(read):
    text = "Year   Jan   Feb   Mar\n2001   1.5   2.5  13.5\n2002   4.5         6.5\n"
    assert np.isnan(read(text).values).tolist() == [[0, 0, 0], [0, 1, 0]]
    with pytest.raises(DataError, match="line 3 has 3 cells"):
        read("Year Jan Feb Mar\n2001 1.5 2.25 3\n2002 4.125 6\n2003 11.5 2 3.75\n")


@pytest.mark.parametrize(
    "content, message",
    [
        ("", "empty"),
        ("time,load\n", "no rows of readings"),
        ("<!DOCTYPE html>\n<p>Error 404, 1</p>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"old \.xls"),
        (b"PAR1 nothing PAR1", "Parquet"),
        (zipped("a", "b"), "none of the 2 files has rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_what_is_no_table_is_named(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(DataError, match="cannot read|holds no files"):
            read_curves(path)


def test_a_workbook_with_notes_and_a_day_ending_at_24(read, hourly):
    rows = [["Hourly load"], [], ["Date", "Time", "Load"]] + [
        [t.date(), datetime.timedelta(hours=t.hour + 1), v]
        for t, v in zip(hourly.times, hourly.values)
    ]
    hourly.check(read(workbook(Notes=[["Version", 2]], Data=rows)))
    twice = workbook(North=[row[:2] + [1] for row in rows], South=rows)
    with pytest.raises(DataError, match="'North', 'South'.*sheet="):
        read(twice)
    hourly.check(read(twice, sheet="south"))
    hourly.check(read(twice, sheet=1))


def test_a_frame_from_parquet_keeps_its_index_and_gaps(parquet, hourly):
    frame = pd.DataFrame({"load": hourly.values, "spare": np.nan}, index=hourly.times)
    hourly.check(parquet(frame))
