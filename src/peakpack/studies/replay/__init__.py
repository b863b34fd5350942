"""`replay`: what planning would have saved on a charging history.

sessions    an export on its grid, with every kWh kept
months      the calendar months, each billed by itself
online      the controller that learns of each car on arrival
condensing  the same history without its idle time
hindsight   the least peaks and the least bill, and their proofs
site        all of these for one site
replaying   the entry point, and an export of many sites
"""
