"""Takes in a depot's own files: `init`, `check` and `template`.

`init` goes from `sheets` (headers) to `tables` (records), chooses the `vehicles` and their `spellings`, and lets
`judge` try each kind of log. `survey` settles what depends on the other files, `trial` reads with the result, and
`writer` writes it. `preview` is `check`, and `editing` changes one key of a configuration.
"""
