"""Measures the server and the Python client: see docs/service-performance.md."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import common
from serving import costly, crash, python_client, soak, spec, speed, upload
from serving.harness import Bench

MEASUREMENTS: dict[str, Callable[[Bench], bool]] = {
    "batching": speed.batching,
    "stream": speed.stream,
    "latency": speed.latency,
    "python": python_client.measure,
    "upload": upload.measure,
    "costly": costly.measure,
    "soak": soak.measure,
    "crash": crash.measure,
    "spec": spec.measure,
}


def main() -> int:
    parser = common.parser(__doc__)
    parser.add_argument("measurements", nargs="+", choices=["all", *MEASUREMENTS])
    parser.add_argument("--seconds", type=int, help="the length of a timed run")
    args = parser.parse_args()
    print(common.machine())
    missed = []
    for name in MEASUREMENTS if "all" in args.measurements else args.measurements:
        print(f"\n== {name}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            bench = Bench(args.binary.resolve(), args.data, Path(scratch), args.runs, args.seconds)
            if not MEASUREMENTS[name](bench):
                missed.append(name)
    print(f"\nMISSED: {', '.join(missed)}" if missed else "\nPASSED")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
