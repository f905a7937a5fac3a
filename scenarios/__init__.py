"""The world around the device: scripts, a virtual patient and a virtual rescuer."""
