"""Reads Iceberg tables with one engine. Each line of input asks for a table, and the rows go to a Parquet file."""

import json
import os
import sys
import time

ENGINE, EXAMPLE = sys.argv[1:]


def example_rows(tag):
    """Runs the manual's example, which leaves its rows in `now` and `earlier`."""
    names = {}
    exec(EXAMPLE, names)
    return names["earlier" if tag else "now"]


def with_pyiceberg():
    import pyarrow.parquet
    from pyiceberg.table import StaticTable

    # With a region, PyIceberg does not ask AWS for the bucket's.
    emulator = os.environ.get("AWS_ENDPOINT_URL")
    properties = {"s3.endpoint": emulator, "s3.region": os.environ["AWS_REGION"]} if emulator else {}

    def read(location, tag, target):
        if EXAMPLE:
            return pyarrow.parquet.write_table(example_rows(tag), target)
        table = StaticTable.from_metadata(location, properties)
        snapshot = table.snapshot_by_name(tag).snapshot_id if tag else None
        pyarrow.parquet.write_table(table.scan(snapshot_id=snapshot).to_arrow(), target)

    return read


def with_duckdb():
    import duckdb
    from duckdb_extensions import import_extension

    for name in ("avro", "iceberg"):
        import_extension(name)
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})

    def read(location, tag, target):
        if EXAMPLE:
            return connection.sql(EXAMPLE).write_parquet(target)
        connection.execute("load avro; load iceberg")
        if not tag:
            return connection.sql("from iceberg_scan(?)", params=[location]).write_parquet(target)
        # DuckDB takes a snapshot's id, and no tag.
        with open(f"{location}/metadata/version-hint.text") as hint:
            with open(f"{location}/metadata/v{hint.read()}.metadata.json") as metadata:
                snapshot = json.load(metadata)["refs"][tag]["snapshot-id"]
        connection.sql(f"from iceberg_scan(?, snapshot_from_id = {snapshot})", params=[location]).write_parquet(target)

    return read


def with_spark():
    from pyspark.sql import SparkSession

    if EXAMPLE:
        return lambda location, tag, target: example_rows(tag).write.parquet(target)
    spark = (
        SparkSession.builder.config("spark.sql.session.timeZone", "UTC")
        .config("spark.sql.parquet.outputTimestampType", "TIMESTAMP_MICROS")
        .config("spark.sql.catalog.default_iceberg", "org.apache.iceberg.spark.SparkCatalog")
        .config("spark.sql.catalog.default_iceberg.type", "hadoop")
        .config("spark.sql.catalog.default_iceberg.warehouse", os.getcwd())
        .config("spark.sql.catalog.default_iceberg.cache-enabled", "false")
        .getOrCreate()
    )
    spark.sparkContext.setLogLevel("ERROR")

    def read(location, tag, target):
        reader = spark.read.format("iceberg")
        (reader.option("versionAsOf", tag) if tag else reader).load(location).write.parquet(target)

    return read


read = {"pyiceberg": with_pyiceberg, "duckdb": with_duckdb, "spark": with_spark}[ENGINE]()
for line in sys.stdin:
    try:
        start = time.process_time()
        read(**json.loads(line))
        print("answer: " + json.dumps({"seconds": time.process_time() - start}), flush=True)
    except Exception as error:
        print("answer: " + json.dumps({"error": repr(error)[:2000]}), flush=True)
