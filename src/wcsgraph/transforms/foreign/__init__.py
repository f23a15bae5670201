"""Steps that come from elsewhere: other packages' objects, stored inverses and saved formulas."""
