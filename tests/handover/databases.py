"""Real databases, each with one table `t`. A server listens on a socket in its own folder."""

import getpass
import os
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import duckdb
import psycopg
import pymysql

from tests.support.processes import wait_until


class Sqlite:
    dialect, Error = "sqlite", sqlite3.Error

    def __init__(self):
        self.connection = sqlite3.connect(":memory:")

    def load(self, frame):
        frame.to_sql("t", self.connection, if_exists="replace", index=False)

    def values(self, expression):
        return [row[0] for row in self.run(f"SELECT {expression} FROM t").fetchall()]

    def run(self, query):
        return self.connection.execute(query)

    def close(self):
        self.connection.close()


class Duckdb(Sqlite):
    dialect, Error = "duckdb", duckdb.Error

    def __init__(self):
        self.connection = duckdb.connect(config={"threads": 1})

    def load(self, frame):
        self.run("DROP TABLE IF EXISTS t")
        self.connection.from_df(frame).create("t")

    def read(self, path):
        self.run(f"CREATE OR REPLACE TABLE t AS FROM '{path}'")


class Server(Sqlite):
    def __init__(self):
        self.folder = Path(tempfile.mkdtemp())  # Another user cannot enter pytest's folders.
        self.process = self.start()
        try:
            wait_until(self._has_connected)
        except BaseException:
            self._stop()
            raise

    def _has_connected(self):
        with suppress(self.Error):
            self.connection = self.connect()
            return True

    def run(self, query):
        cursor = self.connection.cursor()
        cursor.execute(query)
        return cursor

    def load(self, frame):
        types = {"float64": "DOUBLE PRECISION", "float32": "FLOAT(24)", "int64": "BIGINT"}
        types["bool"] = "BOOLEAN"
        columns = [
            f"{self.quoted(name)} {types.get(str(frame[name].dtype), 'TEXT')}" for name in frame
        ]
        self.run("DROP TABLE IF EXISTS t")
        self.run(f"CREATE TABLE t ({', '.join(columns)})")
        is_kept = frame.notna() | (frame.dtypes.map(lambda one: one.kind == "f") & self.has_nan)
        rows = frame.astype(object).where(is_kept, None).to_numpy().tolist()
        marks = ", ".join(["%s"] * len(columns))
        self.connection.cursor().executemany(f"INSERT INTO t VALUES ({marks})", rows)

    def close(self):
        self.connection.close()
        self._stop()

    def _stop(self):
        self.process.terminate()
        self.process.wait(60)
        shutil.rmtree(self.folder)


class Postgres(Server):
    dialect, Error, has_nan = "postgres", psycopg.Error, True

    def start(self):
        programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
        user = None if os.geteuid() else "postgres"  # It refuses to run as root.
        shutil.chown(self.folder, user or os.geteuid())
        quiet = {"user": user, "cwd": self.folder, "stdout": subprocess.DEVNULL}
        made = "-D data -U tester -A trust -E UTF8 --locale=C.UTF-8 --no-sync"
        subprocess.run([programs / "initdb", *made.split()], check=True, **quiet)
        started = [programs / "postgres", "-D", "data", "-F", "-h", "", "-k", self.folder]
        return subprocess.Popen(started, stderr=subprocess.DEVNULL, **quiet)

    def connect(self):
        place = {"host": str(self.folder), "user": "tester", "dbname": "postgres"}
        return psycopg.connect(**place, autocommit=True)

    def quoted(self, name):
        return '"' + name.replace('"', '""') + '"'


class Mariadb(Server):
    dialect, Error, has_nan = "mysql", pymysql.Error, False

    def start(self):
        options = ["--no-defaults", f"--datadir={self.folder}/data", f"--user={getpass.getuser()}"]
        made = ["mariadb-install-db", *options, "--auth-root-authentication-method=normal"]
        subprocess.run(made, check=True, capture_output=True)
        options += ["--skip-networking", f"--socket={self.folder}/socket"]
        options += ["--innodb-flush-log-at-trx-commit=0"]
        return subprocess.Popen(["/usr/sbin/mariadbd", *options], stderr=subprocess.DEVNULL)

    def connect(self):
        place = {"unix_socket": f"{self.folder}/socket", "user": "root", "database": "test"}
        connection = pymysql.connect(**place, autocommit=True)
        connection.cursor().execute("ALTER DATABASE test CHARACTER SET utf8mb4")
        return connection

    def quoted(self, name):
        return "`" + name.rstrip().replace("`", "``") + "`"
