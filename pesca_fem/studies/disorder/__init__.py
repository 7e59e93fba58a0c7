"""How like devices differ because their dopants lie at random.

`spread.py` is the study, `dopants.py` draws the charges, and `result.py` is what comes of it.
"""
