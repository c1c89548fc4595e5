import importlib.util
import sys
from pathlib import Path

if importlib.util.find_spec("uqframe_qiskit") is None:
    sys.path.append(str(Path(__file__).parent.parent))
