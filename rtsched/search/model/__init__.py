"""All that knows a rule: an instance as arrays, the state of a plan, and how one course is placed.

A new rule is first stated in `problem/` and taught to the checker. Here it goes into `start_options` if it
concerns days, `access` if hours, or `machine_options` if machines; only if it ties one session to the next
does it touch `path`. A new cost goes into `costs`. The other packages of the search know neither by name.
"""
