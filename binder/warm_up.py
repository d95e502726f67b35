"""Compile the Numba kernels and build Matplotlib's font cache while the image is built."""

import io

from pme_nb import Gaussian, estimate, exact

for correlation in (0.5, 1.0):
    exact([1.0, 2.0], Gaussian(["a", "b"], corr=correlation))
estimate("a + b*c", Gaussian(["a", "b", "c"]), method="surrogate", budget=30, seed=0)
for budget in (200, 20_000):  # a sweep, and then trees
    result = estimate("a + b*c", Gaussian(["a", "b", "c"]), method="knn", budget=budget, seed=0)
result.plot().figure.savefig(io.BytesIO())
