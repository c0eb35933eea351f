"""A workshop's rows as a downtime log, in which services and inspections count too."""

from estimators.text import Text
from pipelines.definitions import header_words
from pipelines.definitions.logs import STATES
from pipelines.onboarding.columns import Column
from pipelines.onboarding.filters import leave_out_cancelled
from pipelines.onboarding.guess import Guess
from pipelines.onboarding.kinds import FAILURES, Kinds, is_numbered_service
from pipelines.onboarding.orders import Workshop
from pipelines.onboarding.vocabulary import SURE

# The columns of the failure log that feed those of the downtime log.
_WORK = {"failed_at": "started_at", "restored_at": "ended_at", "repair_hours": "hours", "failure_id": "downtime_id"}
_WAIT = {"failed_at": "started_at", "repair_started_at": "ended_at"}


def downtime_guesses(workshop: Workshop) -> list[Guess]:
    """The work itself, and where the file tells when it began, each failure's wait until then."""
    failures, kinds = workshop.failures, workshop.kinds
    work = _from_failures(failures, _WORK)
    if kinds and kinds.names_states:
        _map_kinds(work, kinds)
        leave_out_cancelled(work)
    else:
        _same_rows(work, failures, "repair" if workshop.has_failures else "maintenance")
    if not work.has("service") and (service := work.best("service", header_words.SERVICE, _names_services)):
        work.map("service", service)
    began = failures.keys["columns"].get("repair_started_at")
    if began is None:
        return [work]
    # A service is ordered days before the vehicle comes in for it.
    work.add("columns", "started_at", began)
    work.add("unless", began if isinstance(began, str) else began[0], [""])
    if not workshop.has_failures:
        return [work]
    wait = _from_failures(failures, _WAIT)
    _same_rows(wait, failures, "waiting")
    if kinds and kinds.values(*FAILURES):
        wait.add("where", kinds.column.title, kinds.values(*FAILURES))
        wait.keys.get("unless", {}).pop(kinds.column.title, None)
    # With no id, an order's lines repeat its wait, and each hour counts once all the same.
    wait.keys.pop("lines", None)
    return [work, wait]


def _from_failures(failures: Guess, names: dict[str, str]) -> Guess:
    """The same times, with the checks that concern them."""
    guess, mapped = failures.records.guess("downtime"), failures.keys["columns"]
    guess.moment = failures.moment
    for name in (name for name in names if name in mapped):
        guess.add("columns", names[name], mapped[name])
        quoted = '"{}"'.format(mapped[name] if isinstance(mapped[name], str) else " + ".join(mapped[name]))
        guess.checks += [check for check in failures.checks if quoted in check and check not in guess.checks]
    guess.keys |= {key: failures.keys[key] for key in ("lines", "duration_unit") if key in failures.keys}
    return guess


def _same_rows(guess: Guess, failures: Guess, kind: str) -> None:
    guess.add("constants", "kind", kind)
    guess.keys |= {key: dict(failures.keys[key]) for key in ("where", "unless") if key in failures.keys}


def _names_services(column: Column) -> bool:
    return column.is_category and (column.named(header_words.SERVICE, "service") >= SURE or column.mean_length <= 12)


def _map_kinds(guess: Guess, kinds: Kinds) -> None:
    """An unknown kind is a repair if it counts as a failure, and otherwise maintenance."""
    column, for_unknown = kinds.column, "maintenance" if kinds.values(*FAILURES) else "repair"
    states = {
        value: {"accident": "repair", None: for_unknown}.get(meaning, meaning)
        for value, meaning in kinds.meanings.items()
    }
    guess.translate("kind", column, {value: state for value, state in states.items() if state in STATES})
    if unrelated := kinds.values("unrelated"):
        guess.add("unless", column.title, unrelated)
    guess.checks += kinds.checks
    if (unknown := kinds.values(None)) and not kinds.checks:
        guess.checks.append(
            Text(
                'In "{title}", {values} is not known, and was taken as {kind}. Correct it in values.kind, to one '
                "of: {choices}.",
                title=column.title,
                values=kinds.listed(unknown),
                kind=for_unknown,
                choices=", ".join(STATES),
            )
        )
    if any(map(is_numbered_service, column.counts)):
        guess.translate("service", column, {v: None if is_numbered_service(v) else "" for v in column.counts})
