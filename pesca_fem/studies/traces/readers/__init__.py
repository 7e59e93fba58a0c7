"""A reader for each kind of measurement file. `formats.py` chooses one by the file's first bytes.

Text goes through its `dialects.py`, `headings.py` and `numbers.py`, and so does a sheet of `excel.py`. The
`arrays.py` of `hdf5.py` and `labber.py` are flattened into columns. `database.py` reads QCoDeS's own.
"""
