"""The figures of two papers, made again, and their claims put to computed checks.

Each figure is one module. Its `compute` uses the public interface alone, and so is an example to copy; its
`claims` and `panels` read what that returns.
"""

FIGURES = ("gg1", "gg2", "gg3", "kh1", "kh2", "kh3", "kh4")
