"""The sentences that people read, each written once for the console, the pages and the workbooks."""
