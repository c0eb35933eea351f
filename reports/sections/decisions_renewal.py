"""What does a repair achieve, and an overhaul?"""

from dataclasses import replace

from estimators.decisions.renewal import RenewalFit
from estimators.digits import percent
from estimators.estimate import Estimate
from estimators.results import FLEET
from estimators.text import Text, sentences
from reports.blocks import Paragraph, Section
from reports.charts.rows import RowChart
from reports.sections.context import Context
from reports.wording import WITHHELD

FITS = ("renewal.beta", "renewal.lambda", "renewal.rho_repair", "renewal.rho_overhaul", "renewal.likelihood_gain")


def section(context: Context) -> Section:
    """The shares of age that a repair and an overhaul take off, in words and as bars."""
    title, results = Text("What repairs and overhauls achieve"), context.results
    if (fit := results.detail(RenewalFit)) is None:
        return Section("renewal", title, lacks=context.reason("renewal.beta") or Text("There is no failure log."))
    beta, repair, overhaul = (
        results.figures[f"renewal.{name}", FLEET].estimate for name in ("beta", "rho_repair", "rho_overhaul")
    )
    if not beta.is_sound or repair.doubt or overhaul.doubt:
        said: str = WITHHELD
    elif repair.value is None:
        said = repair.note
    elif (beta.value or 1) < 1:
        said = Text("Failures grow rarer with virtual age, so taking age off does not help.")
        if repair.excludes(0):
            said = sentences(said, Text("They are likeliest just after a repair, which points to repeat work."))
    else:
        said = sentences(_of_repairs(repair), _of_overhauls(overhaul))
    rows = [(Text("A repair"), repair), (Text("An overhaul"), overhaul)]
    shown = [(name, estimate.scaled(100)) for name, estimate in rows if estimate.value is not None]
    note = Text(
        "Virtual age is the age that a vehicle acts. Taking off 0% leaves it as old as it was, and 100% as new."
    )
    against_minimal = Text(
        "Taking every repair as minimal gives a shape of {minimal}, against {beta} here.",
        minimal=round(fit.minimal_repair_beta, 2),
        beta=context.written("renewal.beta"),
    )
    charts = [RowChart(Text("The share of virtual age taken off"), Text("Percent"), shown, note=note)] if shown else []
    table = replace(context.figures(Text("The fit in virtual age"), FITS), note=against_minimal, folded=True)
    return Section("renewal", title, [Paragraph(said, "lead"), *charts, table])


def _shares(rho: Estimate) -> dict[str, str]:
    sides = {"share": rho.value, "lower": rho.lower, "upper": rho.upper}
    return {name: percent(round(share or 0, 2)) for name, share in sides.items()}


def _of_repairs(rho: Estimate) -> str:
    if not rho.excludes(0):
        return Text("A repair is not shown to make a vehicle any younger.")
    return Text("A repair takes {share} ({lower} to {upper}) off a vehicle's virtual age.", **_shares(rho))


def _of_overhauls(rho: Estimate) -> str:
    if rho.value is None:
        return ""
    if not rho.excludes(0):
        return Text("An overhaul is not shown to make a vehicle any younger.")
    return Text("An overhaul takes {share} ({lower} to {upper}) off a vehicle's virtual age.", **_shares(rho))
