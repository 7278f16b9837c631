"""The part of a chapter that records verdicts, and shows them all."""

import json
from collections.abc import Iterable
from itertools import takewhile
from pathlib import Path
from typing import Any

import pandas as pd

from rdexlib.base.checks import unknown
from rdexlib.report.claims import CLAIMS, Claim
from rdexlib.report.rulings import Ruling
from rdexlib.report.verdicts import Finding, Verdict

SETTLED_AGAINST = (Verdict.PARTLY, Verdict.NO_EFFECT, Verdict.CONTRADICTED)
BLANK = {"verdict": "not run", "evidence": "", "paper": False, "wording": "", "ours": "", "cause": ""}


def _claim(key: str) -> Claim:
    if key not in CLAIMS:
        raise unknown("claim", key, CLAIMS)
    return CLAIMS[key]


def _entries(found: dict[str, dict[str, Any]]) -> dict[Claim, dict[str, Any]]:
    """The ledger's rows. A chapter that recorded retired wordings is listed by those, not by today's."""
    older = {CLAIMS[key].chapter for key in found if key in CLAIMS and CLAIMS[key].retired}
    entries = {}
    for claim in CLAIMS.values():
        if claim.untestable:
            entries[claim] = BLANK | {"verdict": Verdict.UNTESTABLE.value, "paper": True}
            entries[claim]["evidence"] = claim.untestable
        elif claim.id in found or claim.retired == (claim.chapter in older):
            entries[claim] = BLANK | found.get(claim.id, {})
    return entries


def _row(claim: Claim, entry: dict[str, Any]) -> str:
    link = f"[chapter {claim.chapter[:2]}]({claim.chapter}.ipynb)" if claim.chapter else ""
    verdict = entry["verdict"]
    if verdict != BLANK["verdict"]:
        rest = entry["wording"].removeprefix(verdict)
        verdict = f"**{verdict}**{rest}{'' if entry['paper'] else ' †'}"
    cells = [f"{claim.text} ({'; '.join(filter(None, [claim.section, link]))})", verdict, entry["ours"]]
    if why := claim.untestable or (entry["cause"] and f"Cause: {entry['cause']}."):
        cells[2 if entry["verdict"] == Verdict.REPRODUCED.value else 1] += f". {why}"  # beside the failure
    return "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"


class Ledger:
    """A base of `Chapter`, which supplies these attributes."""

    _name: str
    _output: Path | None
    _claims: dict[str, dict[str, Any]]
    is_paper: Any
    say: Any
    _save: Any
    _save_table: Any

    def judge(
        self,
        claim_id: str,
        ruling: Ruling,
        evidence: str = "",
        ours: tuple[str, Ruling] | None = None,
        cause: str = "",
        at_paper_settings: bool | None = None,
    ) -> None:
        """Show a statement with the ruling by its source's own measure, and keep both for the ledger.

        ours: the name of a measure that we think better, and the ruling by it.
        cause: a phrase that says why the statement fails, shown only if a ruling goes against it.
        """
        claim = _claim(claim_id)
        second = f"{ours[1]} ({ours[0]})" if ours else ""
        fails = ruling.verdict in SETTLED_AGAINST or (ours and ours[1].verdict in SETTLED_AGAINST)
        cause = cause.rstrip(".") if fails else ""
        where = ", ".join(filter(None, [claim.source, claim.section]))
        lines = [f"**Claim** ({where}): {claim.text}", f"**Verdict: {ruling}.** {evidence}"]
        lines += [f"**By our measure:** {second}."] * bool(ours) + [f"**Cause:** {cause}."] * bool(cause)
        entry = {"verdict": ruling.verdict.value, "evidence": evidence, "wording": str(ruling)}
        self._keep(claim, entry | {"ours": second, "cause": cause}, lines, at_paper_settings)

    def record(self, findings: Finding | Iterable[Finding], at_paper_settings: bool | None = None) -> None:
        """Like `judge`, for findings that have only a verdict and its evidence."""
        for key, verdict, evidence in [findings] if isinstance(findings, Finding) else findings:
            claim = _claim(key)
            lines = [f"**Claim** ({claim.source}): {claim.text}", f"**Verdict: {verdict.value}.** {evidence}"]
            self._keep(claim, {"verdict": verdict.value, "evidence": evidence}, lines, at_paper_settings)

    def _keep(self, claim: Claim, entry: dict[str, Any], lines: list[str], at_paper: bool | None) -> None:
        at_paper = bool(self.is_paper if at_paper is None else at_paper)
        text = "\n>\n".join("> " + line.replace("\n", "\n> ") for line in lines)
        earlier = takewhile(lambda key: key != claim.id, self._claims)  # a cell may be run twice
        if not at_paper and all(self._claims[key]["paper"] for key in earlier):
            text += (
                "\n\n*These are not the source's settings, so read this chapter's verdicts as indications. "
                "`params/paper.yaml` gives the full test.*"
            )
        self._claims[claim.id] = entry | {"paper": at_paper}
        self.say(text)
        self._save(f"claims/{self._name}.json", json.dumps(self._claims, indent=1, ensure_ascii=False))

    def ledger(self) -> pd.DataFrame:
        """Show a count of the verdicts by source, then each source's statements, and return those as a table.

        `rdex run` supplies the verdicts that the other chapters reached under the same parameters.
        """
        found: dict[str, dict[str, Any]] = {}
        for path in sorted(self._output.glob("ledger/*.json")) if self._output else []:
            found |= json.loads(path.read_text(encoding="utf-8"))
        entries = _entries(found)
        table = pd.DataFrame(
            {
                "id": c.id,
                "source": c.source,
                "claim": c.text,
                "chapter": c.chapter,
                **entry,
                "section": c.section,
            }
            for c, entry in entries.items()
        )
        table = table.rename(columns={"paper": "at_paper_settings"}).set_index("id")
        sources = list(table["source"].unique())
        counts = pd.crosstab(table["verdict"], table["source"])[sources]
        lines = [f"| verdict | {' | '.join(sources)} |", "|---|" + "--:|" * len(sources)]
        for word in [*(verdict.value for verdict in Verdict), BLANK["verdict"]]:
            if word in counts.index:
                lines.append(f"| {word} | {' | '.join(map(str, counts.loc[word]))} |")
        if not all(entry["paper"] for entry in found.values()):
            lines.append("\n† marks a verdict that is not at the source's settings: an indication only.")
        if BLANK["verdict"] in counts.index:
            lines.append("\n`rdex run` executes every chapter, and fills in the claims marked *not run*.")
        for source in sources:
            lines += [f"\n**{source}**\n", "| statement | by its own measure | by ours |", "|---|---|---|"]
            lines += [_row(claim, entry) for claim, entry in entries.items() if claim.source == source]
        self.say("\n".join(lines))
        self._save_table(table, "ledger", 3)
        return table
