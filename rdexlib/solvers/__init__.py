"""How it is solved: jitted operators and loops, and each method's options."""
