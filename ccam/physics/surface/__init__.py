"""The land, ice and water under the air, and their exchange with it."""
