from hhtcore.statistics.cautions import count_bias  # noqa: F401
