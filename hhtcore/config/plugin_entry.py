"""The entry that a plug-in would have in the table of methods.

It is not in `methods.py`, as an edit of that file reruns no job.
"""

from hhtcore.config.methods import Kind, Method

_ASSUMED_COST = 10
"""CPU microseconds per sample and channel. A plug-in's real cost is not known."""


def plugin_entry(target: str, kind: Kind) -> Method:
    """Describe the plug-in ``module:function`` as a method that returns results of this kind."""
    return Method(
        function=target,
        kind=kind,
        title=target.replace(":", "."),
        description=f"the function {target}",
        colour="",
        cost=_ASSUMED_COST,
        channels=(1, None),  # it gets all channels at once, in case it relates them
    )
