"""A user's scikit-learn estimator as a classifier."""

from typing import Any

from hhtcore.core.errors import InputError
from hhtcore.plugins.plugin import Plugin


def estimator_of(plugin: Plugin) -> Any:
    """Call the plug-in, and return a new, unfitted copy of the classifier that it gives."""
    from sklearn.base import BaseEstimator, clone, is_classifier  # slow to import

    function = plugin.load()
    try:
        estimator = function()
    except Exception as error:
        raise InputError(
            f"calling {plugin.target} without arguments raised {type(error).__name__}: {error}"
        ) from error
    if not (isinstance(estimator, BaseEstimator) and is_classifier(estimator)):
        raise InputError(
            f"{plugin.target} must return a scikit-learn classifier, such as "
            f"LogisticRegression(), but it returned a {type(estimator).__name__}."
        )
    return clone(estimator)
