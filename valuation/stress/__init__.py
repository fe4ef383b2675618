"""The book under other assumptions: stresses, the Solvency II life module and interest risk."""

__all__: list[str] = []
