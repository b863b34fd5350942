"""From a result, or any table of starts, to a schedule on a problem's grid."""
