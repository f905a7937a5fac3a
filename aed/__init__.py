"""The device: signal processing, the rescue state machine and its front ends."""
