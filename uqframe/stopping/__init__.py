"""Stopping rules."""

from uqframe.model.hooks import hookimpl
from uqframe.stopping.anytime import Anytime
from uqframe.stopping.doubling import Doubling
from uqframe.stopping.fixed import Fixed


@hookimpl
def uqframe_stopping_rules() -> dict[str, type]:
    return {"fixed": Fixed, "doubling": Doubling, "anytime": Anytime}
