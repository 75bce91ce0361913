"""`avspec.scan` against a plain loop over `avspec.solve`: python -m benchmarks.local_scan [MEMBERS]"""

import os
import sys
import time

import avspec

MEMBERS = 24


def main() -> None:
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else MEMBERS)
    spec = avspec.example("optical-2-noisy").to_dict()
    specs = [spec | {"sampling": {"seed": seed}} for seed in seeds]
    avspec.solve(specs[0])
    ways = {
        "loop, one core": lambda: [avspec.solve(each, workers=1) for each in specs],
        "loop, all cores": lambda: [avspec.solve(each) for each in specs],
        "scan, all cores": lambda: avspec.scan(datasets=specs),
    }
    for name, way in ways.items():
        began, cpu = time.monotonic(), sum(os.times()[:4])
        way()
        print(f"{name:16} {time.monotonic() - began:6.1f} s, {sum(os.times()[:4]) - cpu:6.1f} s of CPU")


if __name__ == "__main__":
    main()
