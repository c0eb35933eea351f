"""What `init` prints."""

from __future__ import annotations

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pipelines.onboarding.writer import Proposal
from fleetrel._printing.terminal import complain, say


def show_proposal(proposal: Proposal, target: Path, paths: Sequence[Path]) -> None:
    say(*proposal.summary)
    if proposal.doubts:
        say("", "Unsure of these; each is marked CHECK in the file:", *(f"  {doubt}" for doubt in proposal.doubts))
    say("", f"Wrote {target}. Read it, then: fleetrel run {shlex.join([*map(str, paths), '--config', str(target)])}")
    for message in proposal.refused:
        complain(f"Left out {message}")
