"""The hardware file, and the rig that is built from it."""

from devices.hardware.file import Hardware, hardware_from_file, is_hardware_file, load_hardware
from devices.hardware.rig import Rig

__all__ = ["Hardware", "Rig", "hardware_from_file", "is_hardware_file", "load_hardware"]
