"""Local times go by the same table of time zones as the edges of periods."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from pipelines.ingest.zones import to_local, to_utc

ZONES = ["America/Vancouver", "Africa/Casablanca", "Europe/Kyiv", "Australia/Lord_Howe", "America/Santiago"]
HALF_HOURS = [datetime(2026, 1, 1) + timedelta(minutes=30 * step) for step in range(48 * 500)]
TIMES = [*HALF_HOURS, datetime(1950, 6, 1), datetime(2090, 6, 1)]


@pytest.mark.parametrize("zone", ZONES)
def test_every_half_hour_converts_as_zoneinfo_does(zone):
    info = ZoneInfo(zone)
    instants = [time.replace(tzinfo=info).astimezone(UTC).replace(tzinfo=None) for time in TIMES]
    clocks = [time.replace(tzinfo=UTC).astimezone(info).replace(tzinfo=None) for time in TIMES]
    assert to_utc(pl.Series([*TIMES, None]), zone).to_list() == [*instants, None]
    assert to_local(pl.Series([*TIMES, None]), zone).to_list() == [*clocks, None]
