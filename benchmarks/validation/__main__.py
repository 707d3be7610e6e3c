"""Usage: python -m benchmarks.validation [PART...]. With no part, all of them."""

import logging
import os
import sys
from pathlib import Path

from benchmarks.validation import lone_station, networks, pairs

FOLDER = Path(os.environ.get("RTWARN_REFERENCE_DATA", "../shared/data"))
PARTS = {
    "scorecard": networks.print_scorecard,
    "draws": networks.print_draws,
    "sources": networks.print_sources,
    "calibration": networks.print_calibration,
    "curve": networks.print_curve,
    "long-periods": networks.print_long_periods,
    "lone-station": lone_station.print_lone_station,
    "picks": lone_station.print_picks,
    "pairs": pairs.print_pairs,
}

if __name__ == "__main__":
    if not (FOLDER / "records").is_dir():
        sys.exit(f"no records in {FOLDER}: set RTWARN_REFERENCE_DATA (see docs/validation.md)")
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"no part {', '.join(sorted(unknown))}; there are: {', '.join(PARTS)}")
    # The records' own flaws are known, and would bury the tables.
    logging.getLogger("rtwarn.notes").disabled = True
    print("Each earthquake is left out of the fit. The engine's settings were chosen with these")
    print("records in view, so strictly only the glitches and rumbles are out of sample.")
    for name in sys.argv[1:] or PARTS:
        print(f"\n== {name}", flush=True)
        PARTS[name](FOLDER)
