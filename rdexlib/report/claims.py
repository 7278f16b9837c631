"""The claims that the notebooks put to the test, in our words, and the chapter that tests each."""

from typing import NamedTuple


class Claim(NamedTuple):
    id: str
    source: str
    text: str
    chapter: str


_DE, _CASK, _MOP = "OptiPy's page on DE/rand/2", "RDEx-CASK paper", "RDEx-MOP report"

_CATALOGUE = {
    (_DE, "01_classic_de"): {
        "de1": "Of the five strategies, DE/rand/2 keeps the widest spread and is the slowest to converge.",
        "de2": "DE/rand/2 takes 2 to 5 times as many generations as DE/best/1.",
        "de3": "DE/rand/2 does badly on Sphere and Rosenbrock, and very well on Rastrigin and Schwefel.",
        "de4": "DE/rand/2 wants at least 6·D members, and is at its best with 20·D to 30·D.",
        "de5": "DE/rand/2 works well with F and CR from 0.5 to 0.8, and often gains from a lower CR.",
        "de6": "Of the five strategies, DE/rand/2 is the least likely to converge too early.",
    },
    (_CASK, "09_comparison"): {
        "cask1": "CASK's U-score is above those of RDEx, UDE-III and CL-SRDE.",
        "cask2": "CASK's final quality keeps up with that of each of those three.",
        "cask3": "Against each of the three, CASK reaches the target sooner on most problems.",
        "cask4": "CASK is feasible on every problem on which one of the four is.",
        "cask5": (
            "CASK ends ahead of RDEx on C07, C11, C17, C21, C26 and C28, "
            "and behind it on C04, C12, C13, C15, C18, C22, C24 and C25."
        ),
    },
    (_CASK, "07_cask_stagnation_kick"): {
        "cask6": "RDEx's front stands idle through the second half of the budget on many problems.",
    },
    (_CASK, "10_ablations"): {
        "cask7": "Drawing the second factor from a Normal, not a Cauchy, costs speed points.",
        "cask8": "An archive that also admits infeasible members breaks C06 and harms C07.",
        "cask9": (
            "Cauchy scale 0.1, archive size 50, stagnation threshold 180 and archive floor 0.65 "
            "are each the best of the values swept."
        ),
        "cask10": (
            "CASK gets worse if S3 loses its success-rate gate, if S3 acts without S1, "
            "or if S1 pulls only toward a feasible best."
        ),
    },
    (_MOP, "11_rdex_mop"): {
        "mop1": "RDEx-MOP reaches the IGD values of its published table.",
        "mop2": "RDEx-MOP is better than TFBCEIBEA by a wide margin.",
        "mop3": "The Cauchy step improves RDEx-MOP.",
        "mop4": "Differential operators serve RDEx-MOP better than genetic ones.",
    },
}

CLAIMS = {
    key: Claim(key, source, text, chapter)
    for (source, chapter), texts in _CATALOGUE.items()
    for key, text in texts.items()
}
