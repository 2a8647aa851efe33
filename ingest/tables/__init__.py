"""From a text file, a workbook or a Parquet file to one `Table`."""
