"""One reader for each format of workbook. All give a sheet as the same grid of text."""
