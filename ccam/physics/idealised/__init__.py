"""The physics of the standard test cases."""
