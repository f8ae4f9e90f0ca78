"""Problems whose truth is known, and a classifier that is fast enough to repeat them often."""

import numpy as np

from hhtcore.classification.evaluation import Samples


class NearestMean:
    def fit(self, x, y):
        self.means = np.array([x[y == label].mean(axis=0) for label in np.unique(y)])
        return self

    def decision_function(self, x):
        return -((x[:, None] - self.means) ** 2).reshape(len(x), len(self.means), -1).sum(axis=2)

    def predict(self, x):
        return self.decision_function(x).argmax(axis=1)


def samples_of(label, subject="s", run="1", duration=1.0):
    """Epochs that start a second apart, with a recording for each run."""
    label = np.asarray(label)
    subject, run = (np.broadcast_to(np.asarray(a, str), len(label)) for a in (subject, run))
    classes = tuple("abcde"[: label.max() + 1])
    onset = np.arange(len(label))
    return Samples(subject, np.char.add(subject, run), run, onset, duration, label, classes)


def groups(rng, sizes, effect=0.0, n_epochs=1, n_features=6):
    """Each subject has one class and a strong signature."""
    label = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    signatures = rng.normal(size=(len(label), n_features))
    signatures[:, 0] += effect * label
    subject = np.repeat(np.arange(len(label)), n_epochs)
    noise = 0.1 * rng.normal(size=(len(subject), n_features))
    return samples_of(label[subject], subject), signatures[subject] + noise


def conditions(rng, labels, effect=0.0, drift=0.0, n_features=6):
    """`labels` is (n_subjects, n_runs, n_epochs). Each subject drifts on through all runs."""
    subject, run, _ = np.indices(labels.shape).reshape(3, -1)
    steps = rng.normal(size=(len(labels), labels[0].size, n_features))
    x = rng.normal(size=(labels.size, n_features)) + drift * np.concatenate(steps.cumsum(axis=1))
    x[:, 0] += effect * labels.ravel()
    return samples_of(labels.ravel(), subject, run), x
