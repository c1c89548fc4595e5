"""How a long fit says what it is doing. Whoever shows progress listens on this logger."""

import logging

PROGRESS = logging.getLogger("uqframe.progress")
