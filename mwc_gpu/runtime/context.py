"""What every layer of one call shares."""

from dataclasses import dataclass

from mwc_gpu.model.parameters import Parameters
from mwc_gpu.model.rows import Rows
from mwc_gpu.model.settings import Settings
from mwc_gpu.runtime.events import Events
from mwc_gpu.runtime.state import State
from mwc_gpu.runtime.stop import StopCondition
from mwc_gpu.runtime.workers import WorkerPool


@dataclass(frozen=True)
class Context:
    settings: Settings  # the caller's arguments
    pool: WorkerPool
    stop: StopCondition
    events: Events
    items: Rows | None = None  # of a packing: cliques that cover all its conflicts

    @property
    def parameters(self) -> Parameters:
        return self.settings.parameters

    @property
    def state(self) -> State:
        return self.events.state
