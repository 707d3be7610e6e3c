"""``rtwarn measure``: the shaking in records."""

import json
from typing import Any

from rtwarn.cli.options import AsJson, Gain, RecordPaths


def command(paths: RecordPaths, gain: Gain = None, as_json: AsJson = False) -> None:
    """Print the PGA, PGV and JMA intensity of records."""
    from rtwarn.engine.outputs import iso_time
    from rtwarn.motion.intensity import intensity_class
    from rtwarn.records.archive import read_records
    from rtwarn.records.measures import measure
    from rtwarn.records.record import COMPONENTS

    rows = []
    for record in read_records(paths, gain=gain):
        shaking = measure(record)
        present = {trace.component for trace in record.traces}
        rows.append(
            {
                "station": record.station,
                "start": iso_time(record.start),
                **shaking._asdict(),
                "intensity_class": intensity_class(shaking.intensity),
                "components": "".join(c for c in COMPONENTS if c in present),
                "simulated": record.simulated,
            }
        )
    if as_json:
        print(json.dumps(rows, indent=2, allow_nan=False))
    else:
        _print_table(rows)


def _print_table(rows: list[dict[str, Any]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    from rtwarn.files.text import printable
    from rtwarn.motion.intensity import reported_intensity

    numbers = ("PGA gal", "PGV cm/s", "intensity")
    table = Table(
        Column("station", overflow="fold"),
        Column("start (UTC)", no_wrap=True),
        *(Column(title, justify="right", no_wrap=True) for title in numbers),
        "class",
        "",
        box=box.SIMPLE_HEAD,
        show_edge=False,
        padding=(0, 0, 0, 1),
    )
    for row in rows:
        notes = ["simulated"] if row["simulated"] else []
        if len(row["components"]) < 3:
            notes.append(f"{row['components']} only")
        table.add_row(
            Text(printable(row["station"])),
            row["start"][:19].replace("T", " "),
            "-" if row["pga_gal"] is None else f"{row['pga_gal']:.1f}",
            "-" if row["pgv_cm_s"] is None else f"{row['pgv_cm_s']:.2f}",
            f"{reported_intensity(row['intensity']):.1f}",
            row["intensity_class"],
            ", ".join(notes),
        )
    Console().print(table)
    if any(len(row["components"]) < 3 for row in rows):
        print("Where components are missing, the shaking may have been stronger than shown.")
