"""All that knows a rule: an instance as arrays, the state of a plan, and how one course is placed.

A new rule goes into `encode` and its helpers, and only if arrays cannot express it into `placement`.
A new cost goes into `costs`. The other packages of the search know neither by name.
"""
