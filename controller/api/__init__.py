"""What a planner subclasses and sees. docs/plugins.md explains it.

The built-in planners import only this, `dataplane.api`, the solver libraries `controller.placement` and
`controller.delivery`, and their own router halves. import-linter checks that.
"""

from cachebed_base.errors import suggest
from controller import plan_time
from controller.api.demand import Demand
from controller.api.planner import LINGER, Plan, Planner, View
from dataplane.control.messages import Report
from dataplane.strategies.downhill import downhill
from dataplane.strategies.on_path import KeepNothing

__all__ = ["LINGER", "Demand", "KeepNothing", "Plan", "Planner", "Report", "View", "downhill", "plan_time", "suggest"]
