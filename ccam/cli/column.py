"""`ccam column`"""

from argparse import Namespace
from pathlib import Path

from ccam.atmosphere.clock import format_duration
from ccam.driver.column.run import column_settings, run_case
from ccam.io.column.dephy import read_case
from ccam.io.host.netcdf import open_netcdf
from ccam.io.output_folder import check_target


def execute(options: Namespace) -> None:
    path = (options.output or Path("output", options.case.stem)) / "column.nc"
    check_target(path, options.overwrite)
    settings = column_settings(options.set)
    with open_netcdf(str(options.case)) as file:
        case = read_case(file)
    print(f"Running {options.case}. The first run also compiles the physics.", flush=True)
    notes: list[str] = []
    record = run_case(case, settings, notes)
    record.write(path, {"title": options.case.name, "ccam_changes": " ".join(options.set)})
    steps = f"{len(record.seconds)} steps of {format_duration(int(record.seconds[0]))}"
    print(*notes, f"Wrote {steps} to {path}", sep="\n")
