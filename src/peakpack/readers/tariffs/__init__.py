"""From a tariff file or the price options to terms, and from those to charges on a grid."""
