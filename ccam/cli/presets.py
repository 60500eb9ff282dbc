"""`ccam presets`"""

from argparse import Namespace

from ccam.config.loading import nearest
from ccam.config.presets import presets
from ccam.config.text import read_text
from ccam.errors import InputError


def execute(options: Namespace) -> None:
    known = presets()
    if options.name is None:
        for name, path in known.items():
            print(f"{name:<22}{read_text(path).splitlines()[0].removeprefix('# ')}")
    elif options.name.lower() in known:
        print(read_text(known[options.name.lower()]))
    else:
        hint = nearest(options.name, known) or f" They are {', '.join(known)}."
        raise InputError(f"There is no preset {options.name}.{hint}")
