import importlib.util
import sys
from pathlib import Path

# So that the tests also run before the package is installed.
if importlib.util.find_spec("uqframe_iht") is None:
    sys.path.append(str(Path(__file__).parents[1]))
