from .monitor import Monitor as Monitor
from .observation import MonitorSettings as MonitorSettings
from .observation import Observation as Observation
from .own_analyser import Analyser as Analyser
from .own_analyser import Window as Window
