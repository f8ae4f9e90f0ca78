"""The scikit-learn pipelines of the classifiers. All that they learn, they learn in `fit`."""

import math
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import RidgeClassifier
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.svm import SVC

from hhtcore.classification.spatial_filters import BandCSP
from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.errors import InputError

_PENALTY = 10.0
_MOST_FOR_EXACT_KERNEL = 2000
"""The cost of an SVM grows with the square of the number of epochs, or faster."""
_N_LANDMARKS = 500
_MOST_FOR_SCALING = 5000
"""This many epochs give a centre and a spread well enough. More would only take memory."""
_CLIP = 4.0
"""In standard deviations."""


class FillAndScale(TransformerMixin, BaseEstimator):
    """Give each epoch one row of features, with a mean of 0, a spread of 1 and no NaN.

    Outliers are clipped. A missing value becomes the mean, and a further column says that it was
    missing. The features of a band go missing together, and then share one such column. Features
    that are constant or never present in the training data are left out.
    """

    def fit(self, x: Floats, y: Any = None) -> Self:
        """Learn each feature's centre and spread."""
        x = np.asarray(x)
        if len(x) > _MOST_FOR_SCALING:
            x = x[np.random.default_rng(0).choice(len(x), _MOST_FOR_SCALING, replace=False)]
        x = x.reshape(len(x), -1).astype(float)
        is_missing = np.isnan(x)
        n_present = len(x) - is_missing.sum(axis=0)
        ordered = np.sort(x, axis=0)  # NaN comes last
        last = np.maximum(n_present - 1, 0)
        columns = np.arange(x.shape[1])
        # The spread is that of the values without their highest and lowest 5 %.
        margin = np.minimum(np.ceil(0.05 * last), np.maximum(last // 2 - 1, 0)).astype(int)
        inner = np.clip(x, ordered[margin, columns], ordered[last - margin, columns])
        count = np.maximum(n_present, 1)
        centre = np.nansum(inner, axis=0) / count
        spread = np.sqrt(np.nansum((inner - centre) ** 2, axis=0) / count)
        # A smaller spread can be the rounding of a constant in single precision.
        self.kept_ = np.flatnonzero(spread > 1e-6 * np.abs(centre))
        self.centre_, self.spread_ = centre[self.kept_], spread[self.kept_]
        sometimes_missing = np.flatnonzero((n_present > 0) & (n_present < len(x)))
        patterns = {is_missing[:, column].tobytes(): column for column in sometimes_missing}
        self.flagged_ = np.array(list(patterns.values()), int)
        return self

    def transform(self, x: Floats) -> Floats:
        """Return (n_epochs, n_columns)."""
        x = np.reshape(x, (len(x), -1))
        scaled = x[:, self.kept_] - self.centre_
        scaled /= self.spread_
        np.clip(scaled, -_CLIP, _CLIP, out=scaled)
        rows = np.hstack([np.nan_to_num(scaled, copy=False), np.isnan(x[:, self.flagged_])])
        return rows if rows.shape[1] else np.zeros((len(x), 1))


def _balanced_subsets(y: np.ndarray) -> Ints:
    """Return (n_subsets, n_rows): sets of rows with classes of equal size, which use every row."""
    rng = np.random.default_rng(0)
    by_class = [rng.permutation(np.flatnonzero(y == label)) for label in np.unique(y)]
    size = min(map(len, by_class))
    n_subsets = math.ceil(max(map(len, by_class)) / size)
    return np.hstack([np.resize(rows, (n_subsets, size)) for rows in by_class])


class KernelClassifier(ClassifierMixin, BaseEstimator):
    """An SVM with a Gaussian kernel, in which each class has the same weight.

    With more features than rows, an SVM fits every training row. Class weights then do nothing,
    and nearly all new rows go to the largest class. So one SVM is fitted to each of a few subsets
    with classes of equal size, and their scores are averaged.

    For many epochs, a ridge classifier on Nyström's approximation of the kernel is used.
    """

    def fit(self, x: Floats, y: np.ndarray) -> Self:
        """Fit the classifier that suits the number of rows."""
        y = np.asarray(y)
        self.classes_ = np.unique(y)
        self.gamma_ = 1 / (x.var(axis=0).sum() or 1)
        self.is_exact_ = len(x) <= _MOST_FOR_EXACT_KERNEL
        if self.is_exact_:
            self.rows_, self.subsets_ = x, _balanced_subsets(y)
            kernel = rbf_kernel(x, gamma=self.gamma_)
            self.svms_ = [
                SVC(C=_PENALTY, kernel="precomputed").fit(kernel[np.ix_(rows, rows)], y[rows])
                for rows in self.subsets_
            ]
        else:
            self.approximation_ = make_pipeline(
                Nystroem(gamma=self.gamma_, n_components=_N_LANDMARKS, random_state=0),
                RidgeClassifier(alpha=1 / _PENALTY, class_weight="balanced"),
            ).fit(x, y)
        return self

    def decision_function(self, x: Floats) -> Floats:
        """Each row's score for each class. With two classes, only that for the second class."""
        if not self.is_exact_:
            return self.approximation_.decision_function(x)
        kernel = rbf_kernel(x, self.rows_, gamma=self.gamma_)
        pairs = zip(self.svms_, self.subsets_, strict=True)
        return np.mean([svm.decision_function(kernel[:, rows]) for svm, rows in pairs], axis=0)

    def predict(self, x: Floats) -> np.ndarray:
        """Each row's class."""
        scores = self.decision_function(x)
        return self.classes_[
            (scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)
        ]


class BalancedLDA(LinearDiscriminantAnalysis):
    """Linear discriminant analysis in which each class has the same prior."""

    def fit(self, x: Floats, y: np.ndarray) -> Self:
        """Fit the discriminant, and take the classes' sizes out of its threshold."""
        if len(y) <= len(np.unique(y)):
            raise InputError(
                "a fold has only one training example of each class, and the classifier `csp` "
                "needs more to estimate their spread. Add subjects or epochs, or use `features`."
            )
        super().fit(x, y)
        log_priors = np.log(self.priors_)
        self.intercept_ -= np.diff(log_priors) if len(log_priors) == 2 else log_priors
        return self


def with_preprocessing(estimator: Any) -> Pipeline:
    """Put a copy of an estimator behind the filling and scaling of the features."""
    return make_pipeline(FillAndScale(), clone(estimator, safe=False))


def features_model() -> Pipeline:
    """An unfitted model for the `values` of `Features`, as they are or with one row an epoch."""
    return with_preprocessing(KernelClassifier())


def csp_model() -> Pipeline:
    """An unfitted model for the result of `csp_input_of`."""
    return make_pipeline(BandCSP(), FillAndScale(), BalancedLDA(solver="lsqr", shrinkage="auto"))
