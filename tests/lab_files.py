"""Writers of the files that instruments and spreadsheets save."""

import io
import struct
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import xlwt


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def old_workbook(rows):
    book, saved = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("data")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    book.save(saved)
    return saved.getvalue()


def ods(rows, last_row_repeats=1):
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        text = f"<text:p>{escape(str(value))}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"

    def line(cells, repeats=1):
        return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'

    lines = [line("".join(map(cell, row))) for row in rows[:-1]]
    lines.append(line("".join(map(cell, rows[-1])), last_row_repeats))
    lines.append(line('<table:table-cell table:number-columns-repeated="1024"/>', 1048000))
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {names}><office:body><office:spreadsheet>"
            f'<table:table table:name="data">{"".join(lines)}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return saved.getvalue()


def _events(columns, bits, is_little):
    events = list(zip(*columns.values(), strict=True))
    if not bits:
        return b"".join(struct.pack(f"{'<' if is_little else '>'}{len(e)}f", *e) for e in events)
    words = [f"{value:0{width}b}" for e in events for value, width in zip(e, bits, strict=True)]
    stream = "".join(word[::-1] if is_little else word for word in words)
    octets = [stream[i : i + 8].ljust(8, "0") for i in range(0, len(stream), 8)]
    return bytes(int(octet[::-1] if is_little else octet, 2) for octet in octets)


def fcs(columns, bits=None, is_little=True, offsets="both", **keywords):
    """One data set: of floats, or of integers with these `bits`. A keyword's $ is added.

    `offsets` says where the events' place is written: "both", "header", "text", or "disagree".
    """
    start, events = 2048, _events(columns, bits, is_little)
    end = start + len(events) - 1
    usual = {"BYTEORD": "1,2,3,4" if is_little else "4,3,2,1", "DATATYPE": "I" if bits else "F"}
    usual |= {"MODE": "L", "PAR": len(columns), "TOT": len(next(iter(columns.values())))}
    usual["NEXTDATA"] = "0" * 8
    for i, name in enumerate(columns, 1):
        width = bits[i - 1] if bits else 32
        usual |= {f"P{i}N": name, f"P{i}B": width, f"P{i}E": "0,0", f"P{i}R": 2 ** min(width, 24)}
    if offsets != "header":
        shift = 24 * (offsets == "disagree")
        usual |= {"BEGINDATA": start - shift, "ENDDATA": end - shift}
    pairs = [f"${k}/{str(value).replace('/', '//')}/" for k, value in (usual | keywords).items()]
    text = f"/{''.join(pairs)}".encode()
    places = [58, 57 + len(text), *((0, 0) if offsets == "text" else (start, end)), 0, 0]
    header = b"FCS3.1    " + b"".join(b"%8d" % place for place in places)
    return (header + text).ljust(start) + events


def plate(sets):
    """Several data sets in one file."""
    linked = [s.replace(b"$NEXTDATA/00000000", b"$NEXTDATA/%08d" % len(s)) for s in sets[:-1]]
    return b"".join([*linked, sets[-1]])
