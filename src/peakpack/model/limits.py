"""The stated limits. Below them nothing overflows; past them, input is refused."""

MAX_JOBS = 10_000_000
MAX_HORIZON = 10**9
MAX_POWER = 10**9
"""In planning units: watts for clock tables."""
MAX_FILE_BYTES = 2 * 10**9
MAX_DENSE_SLOTS = 6_000_000
"""For whatever needs a value in each slot: over eleven years of minutes."""
MAX_LINKS = 20_000_000
"""Pairs of jobs in `after`, profile segments or start windows, each counted over all jobs."""
MAX_CELLS = 100_000_000
"""Slots in the windows of jobs that are not blocks, plus slots of circuits and machines."""
MAX_STORES = 100_000
MAX_SIZES = 100
"""That `size` tries."""
MAX_STOCK = 10**13
"""A store's capacity, in planning units times slots."""
UNLIMITED = 10**17
"""A cap that no load within the other limits reaches."""
MAX_ROWS = 12_000_000
"""In any table that is read, blank rows included."""
MAX_COLUMNS = 2_000
MAX_WORKBOOK_BYTES = 500 * 10**6
"""Unpacked. A workbook takes several times this in memory."""
MAX_SHEET_CELLS = 20_000_000
"""In the rectangle from A1 to a sheet's last filled row and column."""
FIRST_YEAR, LAST_YEAR = 1900, 2199
MAX_TARIFF_ENTRIES = 200
"""In any list of a tariff: its prices, its demand charges, or their tiers."""
MAX_PRICE = 10**6
"""For a kWh, either way."""
