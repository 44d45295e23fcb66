"""What library functions do with symbols. Importing a file enters its rules in `RULES`."""

from . import attributes as attributes
from . import indexing as indexing
from . import products as products
