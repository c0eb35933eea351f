"""`python -m fleetrel`: the command line."""

import sys

from fleetrel._clashes import ignore_current_folder, require_our_packages

if __name__ == "__main__":
    ignore_current_folder()
    try:
        require_our_packages()
    except ImportError as clash:
        sys.exit(str(clash))
    from fleetrel.cli import main

    main()
