"""`python -m fleetrel`: the command line."""

from fleetrel._clashes import ignore_current_folder

if __name__ == "__main__":
    ignore_current_folder()
    from fleetrel.cli import main

    main()
