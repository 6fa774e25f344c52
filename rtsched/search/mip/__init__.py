"""The problem as a time-indexed integer program, solved by HiGHS one criterion at a time."""
