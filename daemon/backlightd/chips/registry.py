"""Every chip that the daemon can drive."""

from .add5201 import Add5201
from .ape5030a import Ape5030a
from .apw7001 import Apw7001
from .apw8739 import Apw8739
from .aw99703 import Aw99703
from .base import Chip

CHIPS: dict[str, type[Chip]] = {chip.NAME: chip for chip in (Add5201, Ape5030a, Apw7001, Apw8739, Aw99703)}
