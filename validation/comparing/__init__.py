"""The verbs that set simulation and theory side by side."""
