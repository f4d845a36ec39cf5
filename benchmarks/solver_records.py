"""Checks the kept record schedules against the published instance files."""

import argparse
import json
import sys
from pathlib import Path

from benchmarks.line.published import read_published
from benchmarks.line.records import RECORDS, read_records


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of instances and published.csv")
    parser.add_argument("--show", metavar="NAME", help="print one record as `solve --json` would")
    arguments = parser.parse_args()
    instances = {each.name: each for each in read_published(arguments.data)}
    records = read_records(RECORDS)
    if arguments.show and arguments.show not in records:
        parser.error(f"no record is kept for {arguments.show!r}")
    for name in [arguments.show] if arguments.show else records:
        if name not in instances:
            sys.exit(f"{name}: not in {arguments.data}")
        record, instance = records[name], instances[name]
        try:
            record.check(instance)
        except ValueError as error:
            sys.exit(f"{name}: {error}")
        if arguments.show:
            print(json.dumps({"total_tardiness": record.total, "starts": record.starts(instance)}))
            return
        above = instance.percent_above(record.total)
        print(f"{name:12} {record.total:6}, published {instance.best_known:6}: {above:+.2f} %")
    print(f"All {len(records)} records hold.")


if __name__ == "__main__":
    main()
