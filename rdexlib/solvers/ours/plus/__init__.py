"""rdex-plus, this project's own method: a portfolio of published methods that share one budget.

solver                  the plan: who goes next. Start reading here
stages                  what each member of the portfolio does with its turn
context, local          what the stages share: the budget, probes, descents, local minima
views                   the one way to evaluate points
descent                 SQP, with `model` (BFGS), `differences`, `quadratic` and `line_search`
evolution_strategy      MA-ES, a form of CMA-ES, with its stopping rules in `evolution`
jumps                   Brent-STEP, a global search along one variable
burst                   RDEx

The first three rows and `evolution` are plain Python. The rest is compiled.
"""

METHODS = {"rdex-plus": "solver"}
