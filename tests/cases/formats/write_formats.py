"""Writes one small panel in the formats that users bring. It needs pandas, pyarrow, openpyxl and xlwt."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import xlwt

FOLDER = Path(__file__).parent
DATES = pd.date_range("1959-01-01", periods=8, freq="QS")


def panel():
    """Row i has g = i / 8 - 1, but for row 5, which is missing."""
    table = pd.DataFrame({"id": ["a"] * 8 + ["é"] * 8, "date": DATES.append(DATES), "g": np.arange(16) / 8 - 1})
    table.loc[5, "g"] = np.nan
    return table


def stata():
    table = panel()
    for kind in ("int8", "int16", "int32"):
        table[kind] = pd.array([None, *range(-7, 8)], dtype=kind.capitalize())
    table["single"] = table["g"].astype("float32")
    for unit in ("tc", "td", "tm"):
        table[unit] = table["date"]
    dates = {"date": "tq", "tc": "tc", "td": "td", "tm": "tm"}
    for name, version, order, long in [
            ("117", 117, "<", []), ("118", 118, "<", ["id"]), ("119", 119, "<", ["id"]), ("117-long", 117, ">", ["id"]),
            ("118-big-endian", 118, ">", [])]:
        table.to_stata(
            FOLDER / f"{name}.dta", version=version, byteorder=order, convert_dates=dict(dates), convert_strl=long,
            write_index=False, time_stamp=DATES[0], data_label="A panel")
    panel().to_stata(FOLDER / "114.dta", version=114, write_index=False, time_stamp=DATES[0])


def excel():
    with pd.ExcelWriter(FOLDER / "book.xlsx") as book:
        pd.DataFrame({"About": ["Invented growth rates"]}).to_excel(book, sheet_name="Notes", index=False)
        table = panel().assign(note=['a "b",\nc'] + [None] * 15)
        table.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
        book.sheets["Data"]["A1"] = "Growth, by unit"
        panel().assign(g=0.5).to_excel(book, sheet_name="Other", index=False)

    old = xlwt.Workbook()
    sheet = old.add_sheet("Data")
    for column, (name, cells) in enumerate(panel().items()):
        sheet.write(0, column, name)
        for row, cell in cells.dropna().items():
            sheet.write(row + 1, column, cell, xlwt.easyxf(num_format_str="m/d/yy" if name == "date" else "General"))
    old.save(FOLDER / "book.xls")


def parquet():
    table = panel()
    table.assign(date=table["date"].dt.to_period("Q")).set_index(["id", "date"]).to_parquet(FOLDER / "index.parquet")
    unused = {
        "list": [[1, 2]] * 16, "record": [{"x": 1}] * 16, "nothing": pa.nulls(16), "bytes": [b"\xff"] * 16,
        "duration": pa.array(range(16), pa.duration("ns")), "half": np.ones(16, "float16"),
        "time": pa.array(range(16), pa.time64("ns")), "delta": np.arange(16.0),
        "map": pa.array([[("k", 1)]] * 16, pa.map_(pa.string(), pa.int8()))}
    pq.write_table(
        pa.table({**table, **unused}), FOLDER / "unused.parquet", compression="zstd", use_dictionary=["id"],
        column_encoding={"delta": "BYTE_STREAM_SPLIT"})


if __name__ == "__main__":
    stata()
    excel()
    parquet()
