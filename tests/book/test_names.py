"""No cell changes a name that an earlier cell reads, so a reader can go back up and run any cell again."""

import ast
import symtable
from pathlib import Path

import nbformat
import pytest

CHAPTERS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))


def globals_read(table):
    """The global names that a scope reads, with the scopes inside it."""
    names = {one.get_name() for one in table.get_symbols() if one.is_referenced() and one.is_global()}
    return names.union(*map(globals_read, table.get_children()))


def bound(node):
    """The global names that a statement binds."""
    if isinstance(node, ast.FunctionDef | ast.ClassDef):
        return {node.name}
    if isinstance(node, ast.Name):
        return {node.id} if isinstance(node.ctx, ast.Store) else set()
    inner = [] if isinstance(node, ast.comprehension | ast.Lambda) else ast.iter_child_nodes(node)
    return set().union(*map(bound, inner))


def borrowed(source):
    """The names that a cell reads before it has set them."""
    own, found = set(), set()
    for node in ast.parse(source).body:
        reads = globals_read(symtable.symtable(ast.unparse(node), "cell", "exec"))
        if isinstance(node, ast.AugAssign):
            reads |= bound(node.target)
        if not isinstance(node, ast.Assign | ast.AugAssign):  # a loop sets its names before it reads them
            own |= bound(node)
        comprehended = [part.target for part in ast.walk(node) if isinstance(part, ast.comprehension)]
        found |= reads - own - set().union(*map(bound, comprehended))
        own |= bound(node)
    return found


def clashes(cells):
    """Each name that a cell takes from above, and that the cell itself or one below it sets again."""
    sets = [bound(ast.parse(cell)) for cell in cells]
    return {
        name
        for place, cell in enumerate(cells)
        for name in borrowed(cell) & set().union(*sets[:place]) & set().union(*sets[place:])
    }


def test_a_clash_is_noticed():
    assert clashes(["results = 1", "results += 2"]) == {"results"}
    assert clashes(["n = 1", "def f(): return n", "for n in []: pass"]) == {"n"}
    assert clashes(["fig = 1\nprint(fig)", "fig = 2\nprint(fig, [n for n in []])", "n = 3"]) == set()


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)
def test_no_cell_changes_what_an_earlier_one_reads(chapter):
    cells = [cell.source for cell in nbformat.read(chapter, 4).cells if cell.cell_type == "code"]
    assert sorted(clashes(cells)) == []
    assert not [cell for cell in cells if "rng" in borrowed(cell)], "each cell seeds a generator of its own"
