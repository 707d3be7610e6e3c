"""Devito's rate on the same equations. Run by sitewave_speed, in Devito's own environment."""

import json
import sys
import time

import devito
import numpy as np
from devito import Buffer, Eq, Function, Grid, Operator, diag, div, grad

shape, steps = tuple(json.loads(sys.argv[1])), int(sys.argv[2])
devito.configuration["log-level"] = "ERROR"
grid = Grid(shape, extent=[0.1 * (n - 1) for n in shape], dtype=np.float32)
random = np.random.default_rng(1)


def material(name, value):
    function = Function(name=name, grid=grid, space_order=4, parameter=True)
    function.data_with_halo[:] = value * random.uniform(0.9, 1, function.data_with_halo.shape)
    return function


# Coefficients are worked out beforehand, fields update in place, and nothing absorbs.
step_s, relaxation = 0.005, 0.02
b, lam, mu = material("b", step_s / 2.7), material("lam", 32 * step_s), material("mu", 32 * step_s)
lam_lost, mu_lost = material("lam_lost", 0.3 * step_s), material("mu_lost", 0.6 * step_s)
options = {"grid": grid, "space_order": 4, "time_order": 1, "save": Buffer(1)}
v = devito.VectorTimeFunction(name="v", **options)
stress = devito.TensorTimeFunction(name="s", **options)
memory = devito.TensorTimeFunction(name="r", **options)
dilatation = diag(div(v.forward))
strain = grad(v.forward) + grad(v.forward).transpose(inner=False)
lost = lam_lost * dilatation + mu_lost * strain
equations = [
    Eq(v.forward, v + b * div(stress)),
    Eq(memory.forward, (1 - relaxation) * memory + relaxation * lost),
    Eq(stress.forward, stress + lam * dilatation + mu * strain - memory.forward),
]
for component in v:
    component.data[:] = random.standard_normal(shape)

operator = Operator(equations, subs=grid.spacing_map, opt="advanced")
operator.apply(time_M=1)
block_names = [p.name for p in operator.parameters if p.name.endswith("_blk0_size")]


def rate(block, steps):
    sizes = {name: block[name.startswith("y")] for name in block_names}
    arguments = operator.arguments(time_m=0, time_M=steps - 1, **sizes)
    values = [arguments[p.name] for p in operator.parameters]
    started_s = time.process_time()
    operator.cfunction(*values)
    return np.prod(shape) * steps / (time.process_time() - started_s)


blocks = [(4, 4), (8, 8), (16, 16), (32, 32), (8, 32), (32, 8), (64, 4), shape[:2]]
best = max(blocks, key=lambda block: rate(block, 4))
print(json.dumps({"version": devito.__version__, "block": best}), flush=True)
for _ in sys.stdin:
    measured = rate(best, steps)
    assert np.isfinite(v[0].data).all()
    print(measured, flush=True)
