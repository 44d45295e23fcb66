"""What library functions do with symbols. Importing a file enters its rules in `RULES`."""

from . import indexing as indexing
from . import products as products
