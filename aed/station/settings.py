"""The settings of a run, for `aed.station` to export: a stub names only its package's modules."""

from aed.rescue.settings import RunSettings as RunSettings
from aed.rescue.settings import ScenarioCard as ScenarioCard
from aed.rescue.settings import Setup as Setup
