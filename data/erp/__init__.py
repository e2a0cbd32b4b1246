"""From the records of a routing, the items and a bill of materials to the products of one draft."""
