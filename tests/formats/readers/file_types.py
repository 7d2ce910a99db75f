"""Deaths by year, age and sex, saved in each type of file. The benchmark of reading uses these too."""

import io
import json
import tempfile
from pathlib import Path
from xml.sax.saxutils import escape

import pandas as pd
import rdata

from tests.formats.readers.files import xlsx, zipped

_OFFICE = "urn:oasis:names:tc:opendocument:xmlns"


def deaths_frame(years, ages, count):
    """Every combination, with the sex changing fastest."""
    index = pd.MultiIndex.from_product([years, ages, ["female", "male"]], names=["year", "age", "sex"])
    return pd.DataFrame({"deaths": [float(count(*cell)) for cell in index]}, index).reset_index()


def _rows(frame):
    return [list(frame), *frame.to_numpy().tolist()]


def _labels(frame):
    return {name: [str(label) for label in frame[name].unique()] for name in frame if name != "deaths"}


def as_pc_axis(frame):
    def quoted(texts):
        return ",".join(f'"{text}"' for text in texts)

    *stub, heading = labels = _labels(frame)
    lines = ['CHARSET="ANSI"', 'MATRIX="D1"', 'TITLE="Deaths"', 'UNITS="persons"']
    lines += [f"STUB={quoted(stub)}", f'HEADING="{heading}"']
    lines += [f'VALUES("{name}")={quoted(values)}' for name, values in labels.items()]
    lines += ["DATA=\n" + " ".join(map(str, frame["deaths"])), ""]
    return ";\n".join(lines).encode("cp1252")


def as_json_stat(frame):
    labels = _labels(frame)
    dimensions = {
        name: {"label": name, "category": {"index": {label: at for at, label in enumerate(values)}}}
        for name, values in labels.items()
    }
    about = {"version": "2.0", "class": "dataset", "label": "Deaths"}
    cube = {"id": list(labels), "size": [len(values) for values in labels.values()], "dimension": dimensions}
    return json.dumps(about | cube | {"value": frame["deaths"].tolist()}).encode()


def as_ods(frame):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"><text:p>{value}</text:p>'

    rows = (
        f"<table:table-row>{''.join(f'{cell(value)}</table:table-cell>' for value in row)}</table:table-row>"
        for row in _rows(frame)
    )
    names = " ".join(f'xmlns:{name}="{_OFFICE}:{name}:1.0"' for name in ("office", "table", "text"))
    content = (
        f'<?xml version="1.0" encoding="UTF-8"?><office:document-content {names}><office:body>'
        f'<office:spreadsheet><table:table table:name="Deaths">{"".join(rows)}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


def as_excel_2003(frame):
    def cell(value):
        kind = "String" if isinstance(value, str) else "Number"
        return f'<Cell><Data ss:Type="{kind}">{escape(str(value))}</Data></Cell>'

    rows = "".join(f"<Row>{''.join(map(cell, row))}</Row>\n" for row in _rows(frame))
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        f'<?xml version="1.0"?>\n<Workbook xmlns="{space}" xmlns:ss="{space}">'
        f'<Worksheet ss:Name="Deaths"><Table>{rows}</Table></Worksheet></Workbook>'
    ).encode()


def as_parquet(frame):
    content = io.BytesIO()
    frame.to_parquet(content)
    return content.getvalue()


def as_rds(frame, compression="gzip"):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "deaths.rds"
        factors = frame.astype({name: "category" for name in frame if name not in ("year", "deaths")})
        rdata.write_rds(path, factors, compression=compression)
        return path.read_bytes()


FILE_TYPES = {
    "csv": lambda frame: frame.to_csv(index=False).encode(),
    "json rows": lambda frame: frame.to_json(orient="records").encode(),
    "xlsx": lambda frame: xlsx({"Deaths": _rows(frame)}),
    "ods": as_ods,
    "excel 2003 xml": as_excel_2003,
    "pc-axis": as_pc_axis,
    "json-stat": as_json_stat,
    "parquet": as_parquet,
    "rds": as_rds,
}
