"""The ledger as Markdown to read, a whole table to keep, cases to query, and a narrow table to print."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from rdexlib.report.claims import CLAIMS, Claim
from rdexlib.report.verdicts import Verdict, listed, literal

Entry = dict[str, Any]  # as a chapter stores it. One without "views" comes from an older notebook

NOT_RUN, NOT_TESTED = "not run", "not tested"
BLANK = {"verdict": NOT_RUN, "evidence": "", "paper": False, "wording": "", "ours": "", "cause": ""}
MOST_LISTED = 4  # cases. The chapter's evidence has them all
LONGEST_LIST = 32  # characters, which is six problems. A longer list of cases is only counted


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
        text = "; ".join(words.values())
    else:
        order = sorted(cases, key=lambda case: cases[case]["estimate"] or 0)
        text = f"{len(cases)} cases, from {words[order[0]]} to {words[order[-1]]}"
    return f"{view['name']}, {text}" if view["name"] else text


def _readings(cases: dict[str, Any]) -> str:
    """The reading of many cases, or a line for each reading with its cases."""
    groups: dict[str, list[str]] = {}
    for case, one in cases.items():
        groups.setdefault(one["reading"], []).append(case)
    lines = []
    for reading, named in sorted(groups.items(), key=lambda group: -len(group[1])):
        is_short = len(listed(named)) <= LONGEST_LIST
        lines.append(f"**{reading}**: {listed(named) if is_short else f'{len(named)} cases'}")
    return "<br>".join(lines)


def _lines(entry: Entry) -> Iterator[tuple[str, str]]:
    """A size and a reading for each of a statement's cases. Many cases of one measure share a line."""
    for view in entry.get("views", []):
        if len(view["cases"]) > MOST_LISTED:
            yield _sizes(view, MOST_LISTED), _readings(view["cases"])
            continue
        for case, one in view["cases"].items():
            name = ", ".join(filter(None, [view["name"], case]))
            yield f"{name}: {one['size']}" if name else one["size"], f"**{one['reading']}**"
    if not entry.get("views"):
        verdict = entry["wording"] or entry["verdict"]
        yield entry["evidence"], verdict if verdict == NOT_RUN else f"**{verdict}**"
        if entry["ours"]:
            yield "By our measure", f"**{entry['ours']}**"
        if entry["cause"]:
            yield f"Cause: {entry['cause']}.", ""


def _statement(claim: Claim) -> str:
    where = f" ({claim.section})" * bool(claim.section)
    return f"{'*Explanation.* ' * claim.explanation}{claim.text}{where}"


def _markdown_rows(claim: Claim, entry: Entry) -> Iterator[str]:
    anchor = f"#{claim.id}" * ("views" in entry)
    statement = f"**[{claim.title or claim.id}]({claim.chapter}.ipynb{anchor})**<br>{_statement(claim)}"
    if entry.get("views"):  # a reading speaks only of what was measured, which may be a part of the statement
        statement += f"<br>*Measured:* {literal(entry['measure'])}"
    dagger = " †" * (not entry["paper"] and entry["verdict"] not in (NOT_RUN, NOT_TESTED))
    for k, (size, reading) in enumerate(_lines(entry)):
        cells = [statement * (k == 0), size, reading and reading + dagger]
        yield "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in cells) + " |"


def markdown(rows: dict[Claim, Entry]) -> str:
    """For each source, a table for each chapter that tests it, and a list of what none does."""
    lines = []
    if any(not entry["paper"] and entry["verdict"] != NOT_RUN for entry in rows.values()):
        lines.append("† marks a reading that is not at the source's settings: an indication only.")
    if any(entry["verdict"] == NOT_RUN for entry in rows.values()):
        lines.append(f"`rdex run` executes every chapter, and fills in the statements marked *{NOT_RUN}*.")
    for source in dict.fromkeys(claim.source for claim in rows):
        claims = [claim for claim in rows if claim.source == source]
        for chapter in dict.fromkeys(claim.chapter for claim in claims if claim.chapter):
            lines.append(f"\n**{source}: tested in [chapter {chapter[:2]}]({chapter}.ipynb)**\n")
            lines += ["| statement | size (interval) | reading |", "|---|---|---|"]
            lines += [row for c in claims if c.chapter == chapter for row in _markdown_rows(c, rows[c])]
        lines.append(f"\n**{source}: {NOT_TESTED}, and why**\n")
        lines += [f"- {_statement(c)} *{c.untestable}*" for c in claims if c.untestable]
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


def by_case(rows: dict[Claim, Entry]) -> pd.DataFrame:
    """A row for each case of each of a statement's measures."""
    cases = [
        (claim.id, view["name"], case, one["size"], one["reading"])
        for claim, entry in rows.items()
        for view in entry.get("views", [])
        for case, one in view["cases"].items()
    ]
    return pd.DataFrame(cases, columns=["id", "measure", "case", "size", "reading"]).set_index("id")


def narrow(rows: dict[Claim, Entry]) -> pd.DataFrame:
    """Three columns, with a row for each measure, under a row for each source."""
    lines, sources = [], set()
    for claim, entry in rows.items():
        if claim.source not in sources:
            sources.add(claim.source)
            lines.append((f"From {claim.source}:", "", ""))
        title = (claim.title or claim.text) + " †" * (not entry["paper"] and entry["verdict"] != NOT_RUN)
        found = [(_sizes(view, 2), view["reading"]) for view in entry.get("views", [])]
        for k, (size, reading) in enumerate(found or [("", entry["wording"] or entry["verdict"])]):
            lines.append((title * (k == 0), size, reading))
    return pd.DataFrame(lines, columns=["statement († not at its settings)", "size (interval)", "reading"])
