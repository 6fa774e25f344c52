"""The planner's app. It holds no scheduling rule: all that it shows and does goes through `Department`."""
