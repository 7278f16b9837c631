"""An entry to start from: CASK, with one idea that needs state and an option, and one constant changed.

rdex run --only 15 -p entry_method=entries/example.py:mine
"""

import rdexlib as rx

cask = rx.method("plain-cask")  # cask.describe() lists its steps and options
old_values, old_learn, old_parents = cask.steps.first_values, cask.steps.learn, cask.steps.parents


def first_values(run):
    """A new field of run is state of your own."""
    old_values(run)
    run.drought = 0


def learn(run):
    """Count the generations in a row in which under a fifth of the trials succeeded."""
    old_learn(run)
    run.drought = run.drought + 1 if run.SR < 0.2 else 0


def parents(rng, run, i, patience=5):
    """In a long drought, aim at the best point so far. A number in a signature is an option."""
    pbest, r1, r2 = old_parents(rng, run, i)
    return run.best if run.drought >= patience else pbest, r1, r2


mine = rx.method(
    cask, first_values=first_values, learn=learn, parents=parents, archive_size=150, label="example"
)
