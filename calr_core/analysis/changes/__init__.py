"""What a model changes: an edge, and what differs across it. docs/changes.md explains the method.

1. The model's edges give the candidates: ``candidates.py``.
2. A few of them are chosen, which together restate the model: ``choosing.py``.
3. Each gets a small, ordinary regression: ``regression.py``, which ``formulas.py`` spells out for statsmodels.
4. Each is judged by itself: ``evidence.py``.
5. Those that hold are told first: ``account.py``, with the figures of ``quoted.py``.
"""
