"""Physics suites: processes that work in columns, under any core. See docs/physics.md."""
