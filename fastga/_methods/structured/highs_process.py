"""One call of HiGHS. As a script, it reads the arguments from its input and writes the answer.

It imports nothing of fastga, so that it starts quickly.
"""

import os
import pickle
import sys
import threading
from typing import Any

SOLVED, INFEASIBLE, OUT_OF_TIME, UNDECIDED = range(4)


def call(arguments: dict[str, Any]) -> list[float]:
    """Return the status and the bound on the objective, and then the point if there is one."""
    from scipy.optimize import milp

    result = milp(**arguments)
    status = SOLVED if result.status == 0 else UNDECIDED
    if result.status == 2 and "infeasible" in result.message.lower():  # 2 is a bad model too.
        status = INFEASIBLE
    elif "time limit" in result.message.lower():
        status = OUT_OF_TIME
    bound = result.mip_dual_bound if arguments["integrality"].any() else result.fun
    return [
        status,
        -float("inf") if bound is None else bound,
        *([] if result.x is None else result.x),
    ]


def _end_with_parent() -> None:
    os.read(0, 1)  # The parent writes no more, so this returns when its end closes.
    os._exit(1)


if __name__ == "__main__":
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # HiGHS prints at times.
        sys.path[:] = pickle.load(sys.stdin.buffer)
        given = pickle.load(sys.stdin.buffer)
        threading.Thread(target=_end_with_parent, daemon=True).start()
        pickle.dump(call(given), answer)
    os._exit(0)
