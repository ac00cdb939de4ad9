import os
from functools import cache


@cache
def T(name, value):
    return float(os.environ.get("T_" + name, value))
