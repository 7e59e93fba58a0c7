"""Where a nanometre matters: a quantity's derivatives, along the gates' edges, and the spread from them."""
