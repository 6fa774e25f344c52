"""All that knows a rule: an instance as arrays, the state of a plan, and how one course is placed.

A new rule is first stated in `problem/` and taught to the checker. One about a patient's hours needs nothing
here. Another goes into `start_options` if it concerns days, or `machine_options` if machines; only if it ties
one session to the next does it touch `path`. A new cost goes into `costs`. No other package knows either.
"""
