"""The part of a chapter that records its statements, shows them, and gathers those of all chapters."""

import html
import json
import math
from collections.abc import Iterable, Mapping
from itertools import takewhile
from pathlib import Path
from typing import Any

import pandas as pd

from rdexlib.base.checks import InputError, unknown
from rdexlib.report import ledger_tables, table_formats
from rdexlib.report.claims import CLAIMS, Claim
from rdexlib.report.interval_plot import interval_plot
from rdexlib.report.readings import Size, Sizes
from rdexlib.report.rulings import Ruling
from rdexlib.report.verdicts import Finding, Verdict

SETTLED_AGAINST = (Verdict.PARTLY, Verdict.NO_EFFECT, Verdict.CONTRADICTED)


def _claim(key: str) -> Claim:
    if key not in CLAIMS:
        raise unknown("claim", key, CLAIMS)
    return CLAIMS[key]


def _views(found: object) -> dict[str, Sizes]:
    """Sizes by the name of their measure, whichever of the forms that `state` takes they came in."""
    named = found if isinstance(found, Mapping) and not isinstance(found, Sizes) else {"": found}
    views: dict[str, Any] = {
        name: Sizes({"": one}) if isinstance(one, Size) else one for name, one in named.items()
    }
    if not all(isinstance(one, Sizes) for one in views.values()):
        raise InputError("A statement takes a show.Size, what show.measured returns, or a dict of those.")
    return {name: sizes for name, sizes in views.items() if sizes}


def _stored(size: Size) -> dict[str, Any]:
    numbers = {name: float(getattr(size, name)) for name in ("estimate", "low", "high", "even", "mark")}
    return {name: value if math.isfinite(value) else None for name, value in numbers.items()} | {
        "runs": size.runs and int(size.runs),
        "size": str(size),
        "reading": size.reading.value,
    }


def _evidence(claim: Claim, entry: dict[str, Any]) -> str:
    """One folded line of HTML, to which the ledger links."""
    cases = [
        f"{', '.join(filter(None, [view['name'], case]))}: ".removeprefix(": ")
        + f"{one['size']}, {one['reading']}"
        + f". Runs: {one['runs']}" * bool(one["runs"])
        for view in entry["views"]
        for case, one in view["cases"].items()
    ]
    title, verdict, source, measure, *cases = (
        html.escape(" ".join(text.split()), quote=False)
        for text in (
            claim.title or claim.id,
            entry["verdict"],
            f"{claim.source}, {claim.section}: {claim.text}",
            entry["measure"],
            *cases,
        )
    )
    items = "".join(f"<li>{case}</li>" for case in cases)
    return (
        f'<details id="{claim.id}"><summary><b>{title}.</b> {verdict}</summary>'
        f"<p>{source}</p><p>{measure}</p>{items and f'<ul>{items}</ul>'}</details>"
    )


class Ledger:
    """A base of `Chapter`, which supplies these attributes."""

    _name: str
    _output: Path | None
    _claims: dict[str, dict[str, Any]]
    is_paper: Any
    say: Any
    figure: Any
    _save: Any

    def state(
        self,
        claim_id: str,
        measure: str,
        found: Size | Sizes | Mapping[str, Size | Sizes] | None = None,
        at_paper_settings: bool | None = None,
    ) -> None:
        """Keep what was found about a statement of `claims.toml`, for `statements` and for the ledger.

        measure: plain text that says what was measured or, if nothing is `found`, why not.
        found: its sizes. A dict sets several side by side, such as those of two programs.
        """
        claim, views = _claim(claim_id), {} if found is None else _views(found)
        readings = [f"{name}: {one.reading}" if name else one.reading for name, one in views.items()]
        sizes = [f"{name}: {one}." if name else f"{one}." for name, one in views.items()]
        stored = [
            {"name": name, "reading": one.by_reading(), "cases": {case: _stored(one[case]) for case in one}}
            for name, one in views.items()
        ]
        entry = {
            "verdict": "; ".join(readings) or ledger_tables.NOT_TESTED,
            "evidence": " ".join([measure, *sizes]),
            "measure": measure,
            "views": stored,
            "paper": bool(self.is_paper if at_paper_settings is None else at_paper_settings),
        }
        vars(self).setdefault("_stated", {})[claim.id] = views
        self._store(claim, entry)

    def statements(self, *claim_ids: str, name: str = "statements") -> None:
        """Show these statements, or all that the chapter has stated: a figure, then the evidence of each."""
        stated = vars(self).get("_stated", {})
        for key in claim_ids:
            if key not in stated:
                raise unknown("statement of this chapter", key, stated)
        claims = [claim for claim in CLAIMS.values() if claim.id in (claim_ids or stated)]
        figure = interval_plot({claim.title or claim.id: stated[claim.id] for claim in claims})
        self.figure(figure, name, alt="Each statement's estimate and interval, against its margin")
        lines = [_evidence(claim, self._claims[claim.id]) for claim in claims]
        if not all(self._claims[claim.id]["paper"] for claim in claims):
            lines.insert(
                0,
                "*These are not the source's settings, so the readings are indications only. "
                "`params/paper.yaml` gives the full test.*",
            )
        self.say("\n\n".join(lines))

    def ledger(self, source: str = "") -> pd.DataFrame:
        """Show the statements of one source, or of all, and return the whole ledger as a table.

        `rdex run` supplies what the other chapters found under the same parameters.
        """
        entries = self._entries()
        sources = dict.fromkeys(claim.source for claim in entries)
        if source and source not in sources:
            raise unknown("source", source, sources)
        shown = {claim: entry for claim, entry in entries.items() if source in ("", claim.source)}
        self.say(ledger_tables.markdown(shown))
        table, folder = ledger_tables.whole(entries), f"tables/{self._name}"
        self._save(f"{folder}/ledger.csv", table_formats.to_csv(table))
        self._save(f"{folder}/ledger.tex", table_formats.to_latex(ledger_tables.narrow(entries)))
        return table

    def readings(self) -> pd.DataFrame:
        """The ledger's sizes and readings, with a row for each case that was measured. It shows nothing."""
        return ledger_tables.by_case(self._entries())

    def _entries(self) -> dict[Claim, ledger_tables.Entry]:
        found: dict[str, dict[str, Any]] = {}
        for path in sorted(self._output.glob("ledger/*.json")) if self._output else []:
            found |= json.loads(path.read_text(encoding="utf-8"))
        return ledger_tables.entries(found)

    def _store(self, claim: Claim, entry: dict[str, Any]) -> None:
        self._claims[claim.id] = entry
        self._save(f"claims/{self._name}.json", json.dumps(self._claims, indent=1, ensure_ascii=False))

    def judge(
        self,
        claim_id: str,
        ruling: Ruling,
        evidence: str = "",
        ours: tuple[str, Ruling] | None = None,
        cause: str = "",
        at_paper_settings: bool | None = None,
    ) -> None:
        """What the 0.2 notebooks call in place of `state`: show a statement with a ruling, and keep both.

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
        self.say(text)
        self._store(claim, entry | {"paper": at_paper})
