# CPU seconds per iteration of scikit-learn's EM and VB with full covariances, as the difference
# between a long and a short run from the same start.
# Usage: python3 sklearn-mixture.py DATA_CSV CLUSTERS      Needs Debian's python3-sklearn.
import json
import sys
import time
import warnings

import numpy
from sklearn.mixture import BayesianGaussianMixture, GaussianMixture

warnings.simplefilter("ignore")
rows = numpy.loadtxt(sys.argv[1], delimiter=",", skiprows=1)


def seconds(kind, iterations):
    model = kind(n_components=int(sys.argv[2]), tol=0, max_iter=iterations, init_params="random", random_state=1)
    started = time.process_time()
    model.fit(rows)
    return time.process_time() - started


kinds = {"em": GaussianMixture, "vb": BayesianGaussianMixture}
print(json.dumps({name: (seconds(kind, 32) - seconds(kind, 2)) / 30 for name, kind in kinds.items()}))
