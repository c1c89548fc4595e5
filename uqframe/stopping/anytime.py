"""Stopping on a supermartingale, which wastes no measurement."""

from uqframe.model.errors import InputError
from uqframe.model.setting import Plan
from uqframe.model.task import Look, Run, Task, repeats_of
from uqframe.stopping.anytime_loop import sequential
from uqframe.stopping.pooling import PoolingLoop
from uqframe.stopping.target import Target


class Anytime(Target):
    """Measure until the diameter is epsilon, refitting on all data. The sets hold at every look at once."""

    def check(self, plan: Plan) -> None:
        sequential(plan.cset, plan.model)
        least = 2 * plan.model.block(repeats_of(plan.cset))
        if self.max_n < least:
            raise InputError(
                f"stopping.max_n must be at least {least} for this design and set, not {self.max_n}."
            )

    def run(self, task: Task) -> Run:
        loop, looks = PoolingLoop(task.model, task.cset, task.fit, self), []
        while not loop.done:
            loop.tell(task.source.draw(loop.request(), repeats=loop.repeats))
            looks.append(Look(task.source.taken, loop.certificate))
        return Run(self.marked(loop.certificate), looks, loop.reached)
