"""How the effects on the progress of diabetes change with the quantile, with bootstrap bands.

The data, which scikit-learn ships, are those of Efron, Hastie, Johnstone and Tibshirani.

usage: python quantile_bands.py [picture.png]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_diabetes

from subgrad.sklearn import QuantileRegressor

NAMES = {"bmi": "body mass index", "bp": "blood pressure", "s5": "log triglycerides"}

X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
X, quantiles = X[list(NAMES)], np.linspace(0.1, 0.9, 17)
model = QuantileRegressor(quantiles, alpha=0).fit(X, y)
low, high = np.percentile(model.bootstrap(X, y, random_state=0), [2.5, 97.5], axis=0)

figure, panels = plt.subplots(1, 3, figsize=(8, 2.6), layout="constrained")
for j, (axes, name) in enumerate(zip(panels, NAMES.values(), strict=True)):
    print(f"{name}: {model.coef_[0, j]:.2f} at 0.1, and {model.coef_[-1, j]:.2f} at 0.9")
    axes.fill_between(quantiles, low[:, j], high[:, j], color="0.85")
    axes.plot(quantiles, model.coef_[:, j])
    axes.set(title=name, xlabel="quantile")
panels[0].set_ylabel("coefficient")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "quantile_bands.png", dpi=90)
