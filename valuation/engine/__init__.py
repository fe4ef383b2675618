"""The compiled single-life kernels. Nothing here is public: `valuation.book` drives them.

A *cell* is all the policies whose contracts differ only in amounts and time in force.
A *cohort* is the part of a cell with the same time in force.
"""

__all__: list[str] = []
