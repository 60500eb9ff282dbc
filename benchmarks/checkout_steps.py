"""A run of any version, taking steps when told to: ADDRESS PRESET [KEY=VALUE]...

It uses the documented Python interface alone.
"""

import sys
import time
from contextlib import suppress
from multiprocessing.connection import Client

import ccam


def main(address: str, preset: str, *changes: str) -> None:
    with Client(address) as driver:
        model = ccam.Model(preset, changes=changes)
        model.step()
        start_up = time.process_time()
        while count := driver.recv():
            began = time.process_time()
            model.step(count)
            spent = time.process_time() - began
            temperature = model.state(["ta"]).ta.values
            driver.send(
                {
                    "ns": 1e9 * spent / count / temperature.size,
                    "start-up": start_up,
                    "temperature": temperature,
                    "source": ccam.__file__,
                }
            )


if __name__ == "__main__":
    with suppress(EOFError):  # the race has been called off
        main(*sys.argv[1:])
