"""Viscoelastic waves by velocity-stress finite differences on a staggered grid.

Axes are x, y and z (down), right-handed. Units are km, s, g/cm3 and GPa, which make the unit of
force 1e15 N and the unit of moment 1e18 N m.
"""

FORCE_UNIT_N = 1e15
MOMENT_UNIT_NM = 1e18
