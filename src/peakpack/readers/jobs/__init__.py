"""From a table of cells to jobs in kW, kWh and seconds."""
