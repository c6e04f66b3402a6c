"""Arrays within structures, cells and groups, as MATLAB, HDF5 and JSON files hold them.

A reader builds one of the `trees`, `runs` finds the runs in it, and `tables` makes a table of each.
"""
