"""The policy `lookahead`: a forecast, the booking limits that follow from it, and booking within them."""
