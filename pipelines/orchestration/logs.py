"""Sends fleetrel's log to standard error. A program that uses the Python API sets up `logging` for itself."""

import logging
import re
import sys

# Only our own: the logs of the libraries beneath can quote addresses and passwords.
LOGGERS = ("fleetrel", "pipelines", "estimators", "reports")
CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


class _ToStandardError(logging.Handler):
    """Looks the stream up for each line, since the progress display swaps it while it runs."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            # A file's name in a line must not be able to send the terminal commands.
            print(CONTROL_CHARACTERS.sub(" ", self.format(record)), file=sys.stderr, flush=True)
        except Exception:
            self.handleError(record)


def start_logging(verbose: bool) -> None:
    """Show warnings; or, if `verbose`, each step with its time."""
    handler = _ToStandardError()
    handler.setFormatter(
        logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s" if verbose else "Warning: %(message)s")
    )
    for logger in map(logging.getLogger, LOGGERS):
        logger.handlers = [*(other for other in logger.handlers if not isinstance(other, _ToStandardError)), handler]
        logger.setLevel(logging.DEBUG if verbose else logging.WARNING)
