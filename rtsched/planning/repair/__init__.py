"""Making every promised course whole again: one optimisation, with the given sessions fixed.

`admission` keeps the promises that are still possible, `openings` lists the times that a course could take,
`placing` puts one course on its cheapest path through them, and `search` looks for the best plan of all.
"""
