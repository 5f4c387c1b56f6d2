"""Time and memory to read ten times the rows: `make bench NAME=reading`."""

import gzip
import tracemalloc

import numpy as np

from benchmarks.measuring import describe_machine, median_seconds, report
from tests.lab_files import fcs, ods, workbook
from ucna_lab import read_cells

ROWS = 10_000


def files(count):
    columns = dict(
        zip(("FSC", "GFP"), np.random.default_rng(0).gamma(2, 300, (2, count)), strict=True)
    )
    rows = [list(columns), *np.column_stack(list(columns.values())).round(2).tolist()]
    text = "\n".join(",".join(map(str, row)) for row in rows).encode()
    return {
        "CSV": text,
        "gzipped CSV": gzip.compress(text),
        "xlsx": workbook(data=rows),
        "ods": ods(rows),
        "FCS": fcs(columns),
    }


def cost(data):
    """Seconds, and the peak of what Python allocates."""

    def read():
        read_cells(data, "GFP", where="FSC>100").summary()

    seconds = median_seconds(read, 3)
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def main():
    describe_machine()
    few, many, rows = files(ROWS), files(10 * ROWS), []
    for form in few:
        (short, small), (long, large) = cost(few[form]), cost(many[form])
        rows.append([form, f"{long:.3f} s", f"{long / short:.1f}", f"{large / small:.1f}"])
    header = ["form", f"{10 * ROWS} rows", f"time over {ROWS} rows", "memory over it"]
    report("Reading, with one filter", header, rows)


if __name__ == "__main__":
    main()
