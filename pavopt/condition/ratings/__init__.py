"""The law of ratings: each rating travels along its curve, at a pace that is the road's own."""
