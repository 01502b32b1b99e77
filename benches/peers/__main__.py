"""Runs our codecs beside SZ3, zfp and pcodec, on one thread unless a table says otherwise."""

import argparse
import dataclasses
import json
import sys
from pathlib import Path

from . import chart, page, shapes, tables
from .fields import Field
from .measure import measure
from .results import GENERATED


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/run.sh", description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE.npy")
    parser.add_argument("--noa", type=float, action="append", help="default: 1e-2 and 1e-4")
    parser.add_argument("--repeats", type=int, default=5, help="runs to take the median of")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write every result there")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="draw ratio against speed")
    parser.add_argument("--page", type=Path, metavar="FILE", help="renew the tables in this page")
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    if absent := [str(path) for path in arguments.files if not path.is_file()]:
        parser.error(f"no such file: {', '.join(absent)}")

    results, by_shape = [], []
    each_noa = arguments.noa or (1e-2, 1e-4)
    has_real = any(path.stem not in GENERATED for path in arguments.files)
    for path in arguments.files:
        print(f"measuring {path.stem}", file=sys.stderr)
        field = Field.read(path)
        for noa in each_noa:
            results += measure(
                field, noa, arguments.repeats, not has_real or path.stem not in GENERATED
            )
        if path.stem == "rough" and shapes.suits(field):
            by_shape = shapes.measure(field, each_noa[0], arguments.repeats)

    if arguments.json:
        rows = [dataclasses.asdict(row) for row in results] + list(
            map(dataclasses.asdict, by_shape)
        )
        arguments.json.write_text(json.dumps(rows, indent=1))
    rendered = tables.render(results, by_shape)
    print("\n\n".join(f"### {name}\n\n{table}" for name, table in rendered.items()))
    if arguments.page:
        print(f"renewed: {', '.join(page.update(arguments.page, rendered))}", file=sys.stderr)
    if arguments.chart:
        chart.draw(results, arguments.chart)


if __name__ == "__main__":
    main()
