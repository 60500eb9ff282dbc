"""Sea temperature, sea ice and lakes. docs/sea.md gives the method.

`source` chooses the files, and `opening` opens them. `field` reads one quantity: `records` picks
its times, `flags` interprets its marks, `checks` tests it against the Earth, and `remap` takes it
to the model's columns. `temperature_and_ice` lays the fields over each other and over the `lakes`.
`bias` corrects the result, `change` adds a change of climate, and `shifted` keeps both sound.
"""
