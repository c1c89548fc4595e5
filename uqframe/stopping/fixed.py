"""A sample size chosen in advance."""

from dataclasses import dataclass

from uqframe.model.errors import InputError
from uqframe.model.setting import Plan
from uqframe.model.task import Run, Task, repeats_of


@dataclass(frozen=True)
class Fixed:
    """Fit on n measurements, and certify on n more."""

    def check(self, plan: Plan) -> None:
        least = plan.model.block(repeats_of(plan.cset))
        if plan.n < least:
            raise InputError(f"n must be at least {least} for this design and set, not {plan.n}.")

    def notes(self, plan: Plan) -> list[str]:
        block = plan.model.block(repeats_of(plan.cset))
        if plan.n % block == 0:
            return []
        return [
            f"n = {plan.n} is no multiple of {block}, so the set uses {plan.n - plan.n % block} measurements."
        ]

    def run(self, task: Task) -> Run:
        draw = task.source.draw if getattr(task.fit.estimator, "needs_data", True) else task.source.skip
        centre = task.fit(draw(task.n))
        return Run(
            task.cset.certify(centre, task.source.draw(task.n, repeats=repeats_of(task.cset)), task.alpha)
        )
