"""The cases of `validate.py`. Each returns its section of the page, and draws its figures."""
