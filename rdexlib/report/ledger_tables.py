"""The ledger in three forms: Markdown to read, a whole table to keep, and a narrow one to print."""

from typing import Any

import pandas as pd

from rdexlib.report.claims import CLAIMS, Claim
from rdexlib.report.verdicts import Verdict, literal

Entry = dict[str, Any]  # as a chapter stores it. One without "views" comes from an older notebook

NOT_RUN, NOT_TESTED = "not run", "not tested"
BLANK = {"verdict": NOT_RUN, "evidence": "", "paper": False, "wording": "", "ours": "", "cause": ""}
MOST_LISTED = 8  # cases. The chapter's evidence has them all


def entries(found: dict[str, Entry]) -> dict[Claim, Entry]:
    """The ledger's rows. An older notebook is listed by the statements and the wordings that it knew."""
    known = {CLAIMS[key]: entry for key, entry in found.items() if key in CLAIMS}
    oldest = {claim.chapter for claim in known if claim.retired}
    older = {claim.chapter for claim, entry in known.items() if "views" not in entry}
    rows = {}
    for claim in CLAIMS.values():
        if claim.untestable:
            verdict = Verdict.UNTESTABLE.value if older else NOT_TESTED
            rows[claim] = BLANK | {"verdict": verdict, "paper": True, "evidence": claim.untestable}
        elif claim in known:
            rows[claim] = BLANK | known[claim]
        elif claim.retired == (claim.chapter in oldest) and not (
            claim.explanation and claim.chapter in older
        ):
            rows[claim] = dict(BLANK)
    return rows


def _sizes(view: dict[str, Any], most: int) -> str:
    """Each case's size or, of more than `most`, those with the lowest and the highest estimate."""
    cases = view["cases"]
    words = {case: f"{case}: {one['size']}" if case else one["size"] for case, one in cases.items()}
    if len(cases) <= most:
        return "; ".join(words.values())
    order = sorted(cases, key=lambda case: cases[case]["estimate"] or 0)
    return f"{len(cases)} cases, from {words[order[0]]} to {words[order[-1]]}"


def _lines(entry: Entry, most: int) -> list[tuple[str, str]]:
    """A size and a reading for each of a statement's measures."""
    if entry.get("views"):
        return [
            (f"{view['name']}, " * bool(view["name"]) + _sizes(view, most), view["reading"])
            for view in entry["views"]
        ]
    lines = [(entry["evidence"], entry["wording"] or entry["verdict"])]
    lines += [("By our measure", entry["ours"])] * bool(entry["ours"])
    return lines + [(f"Cause: {entry['cause']}.", "")] * bool(entry["cause"])


def _markdown_rows(claim: Claim, entry: Entry) -> list[str]:
    anchor = f"#{claim.id}" * ("views" in entry)
    link = f"[chapter {claim.chapter[:2]}]({claim.chapter}.ipynb{anchor})" * bool(claim.chapter)
    where = "; ".join(filter(None, [claim.section, link]))
    statement = f"{'*Explanation.* ' * claim.explanation}{claim.text} ({where})"
    if entry.get("views"):  # a reading speaks only of what was measured, which may be a part of the statement
        statement += f" **Measured:** {literal(entry['measure'])}"
    dagger = " †" * (not entry["paper"] and entry["verdict"] not in (NOT_RUN, NOT_TESTED))
    rows: list[str] = []
    for size, reading in _lines(entry, MOST_LISTED):
        if reading and ":" not in reading and reading != NOT_RUN:
            reading = f"**{reading}**"
        cells = [statement * (not rows), size, reading and reading + dagger]
        rows.append("| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |")
    return rows


def markdown(rows: dict[Claim, Entry]) -> str:
    lines = []
    if any(not entry["paper"] and entry["verdict"] != NOT_RUN for entry in rows.values()):
        lines.append("† marks a reading that is not at the source's settings: an indication only.")
    if any(entry["verdict"] == NOT_RUN for entry in rows.values()):
        lines.append(f"`rdex run` executes every chapter, and fills in the statements marked *{NOT_RUN}*.")
    for source in dict.fromkeys(claim.source for claim in rows):
        lines += [f"\n**{source}**\n", "| statement | size (interval) | reading |", "|---|---|---|"]
        lines += [row for c, entry in rows.items() if c.source == source for row in _markdown_rows(c, entry)]
    return "\n".join(lines)


def whole(rows: dict[Claim, Entry]) -> pd.DataFrame:
    """A row for each statement, by its id."""
    table = pd.DataFrame(
        {"id": claim.id, "source": claim.source, "claim": claim.text, "chapter": claim.chapter}
        | {column: entry[column] for column in BLANK}
        | {"section": claim.section}
        for claim, entry in rows.items()
    )
    return table.rename(columns={"paper": "at_paper_settings"}).set_index("id")


def narrow(rows: dict[Claim, Entry]) -> pd.DataFrame:
    """Three columns, with a row for each measure, under a row for each source."""
    lines, sources = [], set()
    for claim, entry in rows.items():
        if claim.source not in sources:
            sources.add(claim.source)
            lines.append((f"From {claim.source}:", "", ""))
        title = (claim.title or claim.text) + " †" * (not entry["paper"] and entry["verdict"] != NOT_RUN)
        found = _lines(entry, 2) if entry.get("views") else [("", entry["wording"] or entry["verdict"])]
        for k, (size, reading) in enumerate(found):
            lines.append((title * (k == 0), size, reading))
    return pd.DataFrame(lines, columns=["statement († not at its settings)", "size (interval)", "reading"])
