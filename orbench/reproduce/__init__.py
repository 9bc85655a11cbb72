"""The experiments of Kordalewski's thesis, as plans plus tables.

published/ holds the figures of its tables: D. Kordalewski, "New Greedy Heuristics for
Approximating Set Cover and Set Packing", University of Toronto, 2013.
"""
