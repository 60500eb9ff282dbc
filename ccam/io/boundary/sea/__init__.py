"""Sea temperature, sea ice and lakes. docs/sea.md gives the method.

`source` chooses the files. `field` reads one quantity from them, such as the ice: `records` picks
its times, `flags` interprets its marks, `checks` tests it against the Earth, and `remap` takes it
to the model's columns. `temperature_and_ice` lays the fields over each other and over the `lakes`.
"""
