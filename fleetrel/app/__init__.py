"""The local page: a thin face, in the browser, on the same functions as the command line."""
