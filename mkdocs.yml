# The manual as a site:  pip install ".[docs]" && mkdocs serve
site_name: ccam
site_description: A conformal-cubic global atmospheric model
site_dir: build/site
theme: readthedocs
strict: true
hooks: [tools/site_layout.py]
watch: [README.md]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

not_in_nav: |
  /*
  !/docs/

nav:
  - About: README.md
  - Start:
      - docs/tutorial.md
      - docs/fortran.md
  - Set up a run:
      - docs/downscaling.md
      - docs/scenarios.md
      - docs/input.md
      - docs/terrain.md
      - docs/sea.md
      - docs/levels.md
      - docs/output.md
      - docs/evaluation.md
      - docs/python.md
  - Run for weeks:
      - docs/long-runs.md
      - docs/cluster.md
      - run/README.md
  - Look things up:
      - docs/commands.md
      - docs/settings.md
      - docs/variables.md
      - docs/formats.md
      - CHANGELOG.md
  - Know the science:
      - docs/numerics.md
      - docs/nonhydrostatic.md
      - docs/spectral.md
      - docs/physics.md
      - docs/physics/index.md
      - docs/physics/surface.md
      - docs/physics/radiation.md
      - docs/physics/turbulence.md
      - docs/physics/drag.md
      - docs/physics/convection.md
      - docs/physics/cloud.md
      - docs/physics/column.md
  - Weigh the evidence:
      - docs/validation.md
      - docs/speed.md
      - docs/limits.md
  - Change the code:
      - docs/architecture.md
