"""rdex-mop-plus, this project's own method for several objectives. Start reading at `solver`.

A *member* is one row: its variables, its objectives and its violation, as in `published.multi.members`.
"""

METHODS = {"rdex-mop-plus": "solver"}
