from hhtcore.statistics.cautions import leverage_caution  # noqa: F401
