"""OpenQuake's half of hazard_openquake.py. It runs in OpenQuake's own environment."""

import json
import sys
import time

import numpy as np
from openquake.baselib.general import DictArray
from openquake.hazardlib import nrml
from openquake.hazardlib.calc.filters import IntegrationDistance
from openquake.hazardlib.calc.hazard_curve import classical
from openquake.hazardlib.contexts import ContextMaker
from openquake.hazardlib.geo import Point
from openquake.hazardlib.gsim.si_midorikawa_1999 import SiMidorikawa1999Asc
from openquake.hazardlib.site import Site, SiteCollection
from openquake.hazardlib.sourceconverter import SourceConverter

job = json.load(sys.stdin)
converter = SourceConverter(job["years"], rupture_mesh_spacing=1.0, width_of_mfd_bin=0.1)
(group,) = nrml.to_python(sys.argv[1], converter)
sources = list(group)
for number, source in enumerate(sources):
    source.id, source.grp_id, source.trt_smr = number, 0, 0
sites = SiteCollection([Site(Point(*place), vs30=400.0) for place in job["sites"]])
settings = {
    "imtls": DictArray({"PGV": job["levels"]}),
    "investigation_time": job["years"],
    "truncation_level": 99.0,
    "maximum_distance": IntegrationDistance.new(str(job["reach_km"]))(group.trt),
}
maker = ContextMaker(group.trt, [SiMidorikawa1999Asc()], settings)

# calc_hazard_curves() would open a port on every interface, and lose the curves' tails.
classical(sources[:1], sites, maker)
start = time.process_time()
exceedances = classical(sources, sites, maker)["rmap"].array[:, :, 0]
seconds = time.process_time() - start
probabilities = -np.expm1(-exceedances.astype(np.float64))
ruptures = sum(source.count_ruptures() for source in sources)
print(
    json.dumps({"seconds": seconds, "ruptures": ruptures, "probabilities": probabilities.tolist()})
)
