"""What a study will cost, told before it starts."""

import sys
import time

from rdexlib.study.run import Study
from rdexlib.study.workers import perform

TRIAL_EVALS, TRIAL_PROBLEMS, WORTH_TELLING = 20_000, 30, 20


def size(study: Study) -> str:
    """The whole study, in runs and evaluations."""
    counts = {"method": len(study.methods), "problem": len(study.problems), "run": study.runs}
    product = " × ".join(f"{count} {kind}{'s' * (count != 1)}" for kind, count in counts.items())
    each = len(study.methods) * study.runs
    return (
        f"{product} = {each * len(study.problems):,} runs, {each * sum(study.budgets.values()):,} evaluations"
    )


def seconds_left(study: Study) -> float | None:
    """The CPU time of the runs that the cache lacks, from short trial runs that cost under 1% of them.

    None if that is too little for a trial, or if a problem is the user's own, which may count its calls.
    """
    jobs = list({id(job.problem): job for job in study.missing}.values())
    jobs = jobs[:: 1 + len(jobs) // TRIAL_PROBLEMS]
    left = sum(job.budget for job in study.missing)
    if not jobs or any(job.problem.instance == "user" for job in jobs):
        return None
    budget = min(TRIAL_EVALS, left // (100 * (len(jobs) + 1)), *(job.budget for job in jobs))
    if budget < TRIAL_EVALS // 20:
        return None
    trials = [job._replace(method=jobs[0].method, budget=budget) for job in jobs]
    perform(trials[0])  # compiles
    start = time.thread_time()
    for trial in trials:
        perform(trial)
    return (time.thread_time() - start) * left / (budget * len(trials))


def announce(study: Study) -> None:
    """Print the size. What depends on the cache and the machine goes where a progress bar would."""
    print(f"{size(study)}.", flush=True)
    if (seconds := seconds_left(study) or 0) >= WORTH_TELLING:
        span = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} minutes"
        left = f"{len(study.missing):,} runs are not in the cache"
        print(f"{left}: roughly {span} of one core, and any compiling.", file=sys.stderr, flush=True)
