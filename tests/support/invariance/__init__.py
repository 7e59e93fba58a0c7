"""One device, described in other ways, must give every study the same answer or a warning.

`settings.py` makes random devices, `descriptions.py` rewrites them, `studies.py` lists what is asked of them,
and `trial.py` compares the answers. A new study joins with one line in `STUDIES`.
"""
