"""Surveys of menarche and menopause, from the paper form to the published table.

Each command but `serve` has a function that takes the database first and the flags as keywords,
and returns a frozen result. `help()` has its options. A refusal raises `ReprodbError`.

```python
import reprodb

with reprodb.init("trial.db") as db:
    reprodb.simulate(db, study="trial", n=2000, seed=1)
    run = reprodb.fit(db, "menopause", study="trial", by="race")
    print(run.frame()[["group", "median", "median_se"]])
```

The names in `reprodb.__all__` are the public API, and later releases keep them working. Every
module beneath is internal.
"""

import lazy_loader

from reprodb.version import VERSION

__version__ = VERSION

# __init__.pyi lists the names. Each is loaded on first use, so a command imports only its own.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
