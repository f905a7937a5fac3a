from .assembly import build_station as build_station
from .station import RunSettings as RunSettings
from .station import Station as Station
from .station import Status as Status
from .station import Traces as Traces
