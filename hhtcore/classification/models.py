"""The scikit-learn pipelines of the classifiers. All that they learn, they learn in `fit`."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin, clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.svm import SVC

from hhtcore.classification.spatial_filters import BandCSP
from hhtcore.core.arrays import Floats

_PENALTY = 10.0
_MOST_FOR_EXACT_KERNEL = 2000
"""The cost of an SVM grows with the square of the number of epochs, or faster."""
_N_LANDMARKS = 500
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
        x = _as_rows(x)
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
        self.kept_ = np.flatnonzero(spread > 1e-9 * np.abs(centre))
        self.centre_, self.spread_ = centre[self.kept_], spread[self.kept_]
        sometimes_missing = np.flatnonzero((n_present > 0) & (n_present < len(x)))
        patterns = {is_missing[:, column].tobytes(): column for column in sometimes_missing}
        self.flagged_ = np.array(list(patterns.values()), int)
        return self

    def transform(self, x: Floats) -> Floats:
        """Return (n_epochs, n_columns)."""
        x = _as_rows(x)
        scaled = np.clip((x[:, self.kept_] - self.centre_) / self.spread_, -_CLIP, _CLIP)
        rows = np.hstack([np.nan_to_num(scaled, copy=False), np.isnan(x[:, self.flagged_])])
        return rows if rows.shape[1] else np.zeros((len(x), 1))


def _as_rows(x: Floats) -> Floats:
    return np.asarray(x, float).reshape(len(x), -1)


class KernelClassifier(ClassifierMixin, BaseEstimator):
    """An SVM with a Gaussian kernel, in which each class has the same weight.

    For many epochs, a ridge classifier on Nyström's approximation of the kernel takes its place.
    """

    def fit(self, x: Floats, y: np.ndarray) -> Self:
        """Fit the classifier that suits the number of epochs."""
        gamma = 1 / (x.var(axis=0).sum() or 1)
        if len(x) <= _MOST_FOR_EXACT_KERNEL:
            model = SVC(C=_PENALTY, gamma=gamma, class_weight="balanced")
        else:
            model = make_pipeline(
                Nystroem(gamma=gamma, n_components=_N_LANDMARKS, random_state=0),
                RidgeClassifier(alpha=1 / _PENALTY, class_weight="balanced"),
            )
        self.model_ = model.fit(x, y)
        self.classes_ = self.model_.classes_
        return self

    def decision_function(self, x: Floats) -> Floats:
        """Each epoch's score for each class. With two classes, that for the second class."""
        return self.model_.decision_function(x)

    def predict(self, x: Floats) -> np.ndarray:
        """Each epoch's class."""
        return self.model_.predict(x)


class BalancedLDA(LinearDiscriminantAnalysis):
    """Linear discriminant analysis in which each class has the same prior."""

    def fit(self, x: Floats, y: np.ndarray) -> Self:
        """Fit the discriminant, and take the classes' sizes out of its threshold."""
        super().fit(x, y)
        log_priors = np.log(self.priors_)
        self.intercept_ -= np.diff(log_priors) if len(log_priors) == 2 else log_priors
        return self


def with_preprocessing(estimator: Any) -> Pipeline:
    """Put a copy of an estimator behind the filling and scaling of the features."""
    return make_pipeline(FillAndScale(), clone(estimator))


def features_model() -> Pipeline:
    """An unfitted model for the `values` of `Features`, as they are or with one row an epoch."""
    return with_preprocessing(KernelClassifier())


def csp_model() -> Pipeline:
    """An unfitted model for the result of `csp_input_of`."""
    return make_pipeline(BandCSP(), FillAndScale(), BalancedLDA(solver="lsqr", shrinkage="auto"))
