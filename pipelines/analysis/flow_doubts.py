"""The doubts that the regressions raise: what each says, and which figures it reaches."""

from dataclasses import replace

from estimators.ageing import Ageing, EarlyDefects
from estimators.digits import percent, with_limits
from estimators.doubts import Doubt, Group
from estimators.estimate import Estimate
from estimators.growth import FORM_NAMES
from estimators.results import FLEET, Results
from estimators.text import Text, listed, sentences

AGEING = ("ageing.*", "trend.verdict")
TREND_TESTS = ("trend.laplace*", "trend.mil189*", "trend.robust_p")
POOLED_FITS = ("power_law.*", "log_linear.*")
OF_FITS = ("season_or_trend", "pooled_fit", "power_law_misses", "log_linear_misses", "trend_tests", "inseparable")
USE_AGEING = Text("Go by the ageing within vehicles (`ageing.beta`), which compares each vehicle with itself.")


def season_or_trend(group: Group, months: int) -> Doubt:
    """Under two years of data, and a trend that the season could have made or hidden."""
    detail = Text(
        "The failures span {months} months. That is too few to tell ageing from the time of year.", months=months
    )
    fix = Text("Load two years of failures and usage, or run again when you have them.")
    return Doubt("season_or_trend", detail, fix, metrics=(*AGEING, *TREND_TESTS), groups=(group,))


def pooled_fit_disagrees(group: Group, pooled: Estimate, within: Ageing) -> Doubt:
    """The textbook fit takes differences between vehicles for ageing."""
    detail = Text(
        "The pooled power law has β = {pooled}, but within vehicles β is {within}. Old and young vehicles differ in "
        "more than age: by model year, early retirement, an overhaul or a change made to them.",
        pooled=with_limits(pooled),
        within=with_limits(within.beta),
    )
    return Doubt("pooled_fit_disagrees", detail, USE_AGEING, metrics=POOLED_FITS, groups=(group,), mendable=False)


def fit_misses(group: Group, form: str, gap: float, defects: EarlyDefects | None) -> Doubt:
    """A growth fit strays from Ω by `gap`, a share of all failures."""
    detail: str = Text(
        "The {form} fit strays from Ω(l) by {share} of all failures.",
        form=FORM_NAMES[form],
        share=percent(round(gap, 2)),
    )
    if defects:
        early = Text(
            "Failures up to age {age}, as from defects on delivery: {count}.", age=defects.age, count=defects.failures
        )
        detail = sentences(detail, early)
    fix = Text("Read the flow from the curves ω(l) and Ω(l), and its trend from the ageing within vehicles.")
    return Doubt(f"{form}_misses", detail, fix, metrics=(f"{form}.*",), groups=(group,), mendable=False)


def tests_unadjusted(group: Group) -> Doubt:
    """The textbook tests see a trend that the season, shocks or a change explain; or miss one that overhauls hide."""
    detail = Text(
        "The textbook trend tests disagree with the verdict. They do not allow for the season, good and bad months, "
        "overhauls or changes made to vehicles, and this fleet has some of those."
    )
    return Doubt("trend_tests_unadjusted", detail, USE_AGEING, metrics=TREND_TESTS, groups=(group,), mendable=False)


def overhauls_do_not_renew() -> Doubt:
    """Age since the overhaul explains the failures far worse than the odometer does."""
    detail = Text("Age is counted from the last overhaul, but the failures go on as if overhauls renewed nothing.")
    fix = Text("Check which repairs have the class overhaul, and give lesser ones the class medium.")
    return Doubt("overhauls_do_not_renew", detail, fix, metrics=AGEING)


def inseparable(group: Group, others: tuple[str, ...]) -> Doubt:
    """A group that never meets the rest under the same other attributes."""
    detail = Text(
        "The effect of {name} cannot be told from that of {others}, which goes with it. The ratio holds both.",
        name=group[0],
        others=listed(others),
    )
    fix = Text("Let some vehicles of each kind work under the same conditions, or keep one of these in group_by.")
    return Doubt(
        f"inseparable_{group[0]}".replace(" ", "_"),
        detail,
        fix,
        metrics=("rate_ratio", "rate_ratio_p"),
        groups=(group,),
    )


def no_controls(change: str, metrics: tuple[str, ...], group: Group) -> Doubt:
    """All vehicles were changed at about the same time."""
    detail = Text(
        "{change}: too few vehicles ran without it in the same months, so all that changed then counts as its effect.",
        change=change,
    )
    fix = Text("Load the logs of like vehicles that did not get it, or bring the next change in by stages.")
    return Doubt("no_controls", detail, fix, metrics=metrics, groups=(group,))


def may_be_luck(change: str, metrics: tuple[str, ...], group: Group) -> Doubt:
    """The worst vehicles were changed, and would have got better anyway."""
    detail = Text(
        "{change}: it went to vehicles that had failed more than the others, and too little of their earlier past is "
        "known. After a run of bad luck they would have improved by themselves.",
        change=change,
    )
    fix = Text("Load at least 18 months of logs from before the change, reaching back past those that led to it.")
    return Doubt("picked_after_bad_luck", detail, fix, metrics=metrics, groups=(group,))


def backtest_failed(inside: int, months: int) -> Doubt:
    """The interval has missed too often in this fleet's own past."""
    detail = Text(
        "In the backtest, the forecast's interval held the true count in only {inside} of the last {months} months.",
        inside=inside,
        months=months,
    )
    fix = Text("Plan with a wider margin. Look for the cause in the backtest's chart, and load any earlier years.")
    return Doubt("backtest_failed", detail, fix, metrics=("forecast.failures", "forecast.labor_hours"), mendable=False)


def is_of_a_fit(doubt: Doubt) -> bool:
    """Whether it is one of those that are raised group by group, on how a fit or a test came out."""
    return doubt.code.startswith(OF_FITS)


def joined(doubts: list[Doubt], results: Results) -> list[Doubt]:
    """One doubt for each code among these, with the first group's detail.

    A fit to doubted records is bound to come out oddly, and a doubted fit needs no second reason: those are dropped.
    """
    pooled = {doubt.groups[0] for doubt in doubts if doubt.code == "pooled_fit_disagrees"}
    kinds: dict[str, list[Doubt]] = {}
    for doubt in doubts:
        group = doubt.groups[0]
        figure = results.estimate("rate_ratio" if doubt.code.startswith("inseparable") else "power_law.beta", group)
        if not (figure and figure.doubt) and not (doubt.code.endswith("_misses") and group in pooled):
            kinds.setdefault(doubt.code, []).append(doubt)
    return [_joined(alike) for alike in kinds.values()]


def _joined(alike: list[Doubt]) -> Doubt:
    groups = tuple(group for doubt in alike for group in doubt.groups)
    names = [f"{name} {label}" for name, label in groups if (name, label) != FLEET]
    detail = alike[0].detail
    if groups[0] != FLEET:
        detail = Text("{name}: {value}", name=names.pop(0), value=detail)
    if names:
        detail = sentences(detail, Text("The same holds for: {names}.", names=listed(names)))
    return replace(alike[0], detail=detail, groups=groups)
