"""The statements that the notebooks put to the test, as `claims.toml` lists them."""

import tomllib
from importlib.resources import files
from typing import NamedTuple


class Claim(NamedTuple):
    id: str
    source: str
    text: str
    chapter: str = ""  # the one that tests it
    section: str = ""  # where the source says it
    untestable: str = ""  # why no chapter can
    retired: bool = False  # an earlier wording, which only copies of older notebooks record
    title: str = ""  # a few words, for a figure or a narrow table
    explanation: bool = False  # it says why, and is judged apart from the effect that it explains


_CATALOGUE = tomllib.loads(files(__package__).joinpath("claims.toml").read_text(encoding="utf-8"))
CLAIMS = {key: Claim(key, source, **row) for source, rows in _CATALOGUE.items() for key, row in rows.items()}
TESTED = {key: claim for key, claim in CLAIMS.items() if claim.chapter and not claim.retired}
