"""The app's screens. They lay out drawings and controls, and decide nothing about a rescue."""
