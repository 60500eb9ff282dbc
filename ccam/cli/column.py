"""`ccam column`"""

from argparse import Namespace
from pathlib import Path

from ccam.atmosphere.clock import format_duration
from ccam.driver.column.case import run_case
from ccam.driver.column.settings import column_settings
from ccam.driver.column.tower import run_site
from ccam.errors import InputError
from ccam.io.column.dephy import is_case, read_case
from ccam.io.column.site import is_site, read_site
from ccam.io.host.netcdf import open_netcdf
from ccam.io.output_folder import check_target


def execute(options: Namespace) -> None:
    source, notes = options.file, list[str]()
    path = (options.output or Path("output", source.stem)) / "column.nc"
    check_target(path, options.overwrite)
    if not source.is_file():
        raise InputError(f"{source}: no such file.")
    with open_netcdf(str(source)) as file:
        if not (is_case(file) or is_site(file)):
            raise InputError(
                f"{source}: is neither a case in the DEPHY format, which has t0, nor the weather "
                "of a land site, which has Tair and SWdown."
            )
        print(f"Running {source}. The first run also compiles the physics.", flush=True)
        if is_case(file):
            record = run_case(read_case(file), column_settings(options.set), notes)
        else:
            settings = column_settings(options.set, is_site=True)
            record = run_site(read_site(file, notes), settings, notes)
    record.write(path, {"title": source.name, "ccam_changes": " ".join(options.set)})
    steps = f"{len(record.seconds)} steps of {format_duration(int(record.seconds[0]))}"
    print(*notes, f"Wrote {steps} to {path}", sep="\n")
