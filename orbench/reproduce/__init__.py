"""Repeat the experiments of Kordalewski's thesis, and compare the results with its tables.

The folder published/ holds the values from the tables of D. Kordalewski, "New Greedy Heuristics for
Approximating Set Cover and Set Packing", University of Toronto, 2013.
"""
