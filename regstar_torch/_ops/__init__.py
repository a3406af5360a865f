"""The C++ operators, and what torch needs to trace, batch and differentiate them."""
