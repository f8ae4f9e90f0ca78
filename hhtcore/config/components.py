"""Checking a dataset's ERP components against its epochs and its contrasts."""

from hhtcore.config.model import DatasetSettings
from hhtcore.config.validation_errors import errors_under
from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.erp.settings import Erp
from hhtcore.statistics.settings import Contrast


def check_windows(settings: DatasetSettings) -> None:
    """Refuse a window that the epochs do not cover. A file's own epochs are checked when read."""
    epochs = settings.epochs
    if epochs is None:
        return
    for name, component in (settings.components or {}).items():
        with errors_under(f"components.{name}"):
            if epochs.length is not None:
                raise InputError(
                    "an ERP needs epochs around events: give epochs.tmin and epochs.tmax in place "
                    "of epochs.length."
                )
            tmin, tmax = epochs.window
            if component.tmin < tmin or component.tmax > tmax:
                raise component.not_covered(tmin, tmax)


def erp_window_warnings(erp: Erp, settings: DatasetSettings) -> list[str]:
    """Warn if the epochs do not cover the window of the study's key `erp`."""
    if not (settings.has_design and settings.epochs):  # the dataset has no rows in the table `erp`
        return []
    tmin, tmax = settings.epochs.window
    if tmin <= erp.tmin and erp.tmax <= tmax:
        return []
    return [
        f"the window of `erp` is {erp.tmin:g} to {erp.tmax:g} s, but the epochs run only from "
        f"{tmin:g} to {tmax:g} s. The table erp misses whatever lies outside the epochs, so its "
        "areas, peaks and latencies may be wrong. Set erp.tmin and erp.tmax within the epochs, or "
        "lengthen the epochs."
    ]


def check_named_components(contrast: Contrast, settings: DatasetSettings) -> None:
    for name in contrast.components or ():
        if not settings.components:
            raise InputError(
                f"components: give the window of {name} under the dataset's key `components`, as "
                f"in {name}: {{tmin: 0.3, tmax: 0.6}}."
            )
        if name not in settings.components:
            message = unknown_name_message("component", name, settings.components)
            raise InputError(f"components: {message}")
