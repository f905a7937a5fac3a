"""Training, voice rendering and benchmarks. Not part of the wheel."""
