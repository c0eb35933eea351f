from tests.operation.nights import mailbox, webhook
from tests.warehouse.postgres import postgres

__all__ = ["mailbox", "postgres", "webhook"]
