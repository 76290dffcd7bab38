"""Tables that stay where they are: a folder of Parquet parts, on a disk or in S3."""
