"""The compiled per-pixel fitter. Importing any module here imports numba.

`lanes` and `elementary` are the arithmetic, `lineshapes` the model and its Jacobian, `algebra` the
normal equations, `solver` the iteration, and `entry` the way in from Python.
"""
