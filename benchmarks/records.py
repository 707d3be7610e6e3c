"""CPU time to read K-NET files, against ObsPy: ``python -m benchmarks.records [FOLDER]``."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import obspy

from rtwarn.files.bundled import replay_data_folder
from rtwarn.records.archive import read_records


def least_cpu_s(work: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def main() -> None:
    folder = Path(sys.argv[1]) if sys.argv[1:] else replay_data_folder() / "demo"
    surface = (".NS", ".EW", ".UD", ".NS2", ".EW2", ".UD2")
    paths = [path for path in sorted(folder.iterdir()) if path.suffix in surface]
    ours = least_cpu_s(lambda: read_records(paths))
    peer = least_cpu_s(lambda: [obspy.read(path, format="KNET") for path in paths])
    print(f"{len(paths)} K-NET files: rtwarn {ours:.3f} s, ObsPy {peer:.3f} s, {peer / ours:.1f}x")


if __name__ == "__main__":
    main()
