"""One job on a service, and its results."""

import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal
from urllib.parse import quote

import numpy as np

from pcut_client.connection import STATUS_TIMEOUT, Connection
from pcut_client.errors import JobFailed, Refused, WaitTimeout
from pcut_client.model import Model, model_path
from pcut_client.prediction import Prediction as Prediction
from pcut_client.prediction import as_prediction
from pcut_client.progress import Report, reporting
from pcut_client.upload import as_form

LONG_POLL_SECONDS = 30
PAGE_ROWS = 1000


class Job:
    """`info` is the job as the service last showed it."""

    def __init__(self, connection: Connection, info: dict[str, Any]) -> None:
        self._connection = connection
        self.info = info

    def __repr__(self) -> str:
        return f"<Job {self.id} {self.status}>"

    @property
    def id(self) -> str:
        return str(self.info["id"])

    @property
    def status(self) -> str:
        return str(self.info["status"])

    @property
    def warnings(self) -> list[dict[str, Any]]:
        """Whatever was dropped, filled in or approximated, each with its level and remedy."""
        return list(self.info["warnings"])

    def wait(self, *, progress: bool | Report = False, timeout: float | None = None) -> "Job":
        """Return once the job has succeeded. `progress` may be a function(stage, done, total)."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        with reporting(progress) as report:
            while True:
                now = self.info["progress"]
                stage = "queued" if self.status == "queued" else now["stage"]
                report(stage, now["done"], now["total"])
                if self.status not in ("queued", "running"):
                    break
                left = deadline - time.monotonic()
                if left < 1:  # the service waits whole seconds
                    time.sleep(min(max(left, 0), 0.1))
                self._refresh(int(min(max(left, 0), 1 if progress else LONG_POLL_SECONDS)))
                if left <= 0 and self.status in ("queued", "running"):
                    late = WaitTimeout("timeout", f"Job {self.id} is still {self.status}.")
                    late.job = self
                    raise late
        if self.status != "succeeded":
            error = self.info["error"] or {"code": "canceled", "detail": "The job was canceled."}
            failure = JobFailed(error["code"], error["detail"])
            failure.job = self
            raise failure
        return self

    def labels(
        self,
        *,
        candidate: str | None = None,
        min_cluster_fraction: float | None = None,
        n_clusters: int | None = None,
    ) -> np.ndarray:
        """One for each row, in order. Any one argument picks another of the job's partitions."""
        answer = self._get(
            "labels",
            candidate=candidate,
            min_cluster_fraction=min_cluster_fraction,
            n_clusters=n_clusters,
        )
        return np.array(answer["labels"])

    def download(
        self,
        format: Literal["csv", "json", "parquet"] = "csv",
        *,
        include: Sequence[str] = (),
        candidate: str | None = None,
        min_cluster_fraction: float | None = None,
        n_clusters: int | None = None,
    ) -> bytes:
        """A file of the labels and any ids. `include` adds rank, confidence, outlier, doublet."""
        return self._file(
            "labels",
            format=format,
            include=_listed(include),
            candidate=candidate,
            min_cluster_fraction=min_cluster_fraction,
            n_clusters=n_clusters,
        )

    def table(
        self,
        format: Literal["csv", "xlsx", "parquet", "h5ad", "fcs"] = "csv",
        *,
        include: Sequence[str] = (),
        n_clusters: int | None = None,
    ) -> bytes:
        """A file of the table as it was sent, with a `cluster` column."""
        return self._file("table", format=format, include=_listed(include), n_clusters=n_clusters)

    def rows(
        self,
        cluster: Any = None,
        *,
        order: str = "input",
        search: str | None = None,
        like: int | None = None,
        n_clusters: int | None = None,
    ) -> Iterator[dict[str, Any]]:
        """One cluster's rows, or all, with every column. `order` may be typical, doubtful or
        unusual. `search` keeps those that match some words, and `like` those near one row."""
        asked = {"cluster": _plain(cluster), "order": order, "n_clusters": n_clusters}
        asked |= {"search": search, "like": _plain(like)}
        start, total = 0, 1
        while start < total:
            page = self._get("rows", **asked, columns="all", start=start, limit=PAGE_ROWS)
            yield from page["rows"]
            start, total = start + PAGE_ROWS, page["total"]

    def composition(
        self, by: str, sample: str | None = None, *, n_clusters: int | None = None
    ) -> dict[str, Any]:
        """Each cluster's counts and shares by a column. With the column of replicates as
        `sample`, also whether its share differs between the values."""
        return dict(self._get("composition", by=by, sample=sample, n_clusters=n_clusters))

    def compare(
        self, cluster: Any, against: Any = None, *, limit: int = 50, n_clusters: int | None = None
    ) -> dict[str, Any]:
        """The "columns" that tell a cluster from another, or from all other rows."""
        sides = _plain({"cluster": cluster, "against": against})
        return dict(self._get("compare", **sides, limit=limit, n_clusters=n_clusters))

    def points(self, **parameters: Any) -> dict[str, Any]:
        """The rows in two dimensions. It takes the route's parameters, such as view="map"."""
        return dict(self._get("points", **parameters))

    def plot(self, **parameters: Any) -> bytes:
        """The same picture as an SVG file."""
        return self._file("plot.svg", **parameters)

    def suggestions(self, limit: int = 10) -> dict[str, Any]:
        """The "rows" whose labels would help most, and given labels that are "contradicted"."""
        return dict(self._get("suggestions", limit=limit))

    def questions(self, limit: int = 5, *, n_clusters: int | None = None) -> list[dict[str, Any]]:
        """The pairs of "rows" about which it would help most to know whether they are alike."""
        return list(self._get("questions", limit=limit, n_clusters=n_clusters)["questions"])

    def refine(
        self,
        settings: Mapping[str, Any] | None = None,
        *,
        labels: Mapping[int, Any] | None = None,
        names: Mapping[Any, Any] | None = None,
        cluster: Any = None,
        merge: Sequence[Sequence[int]] | None = None,
        split: Mapping[int, int] | None = None,
        move: Mapping[int, int | str] | None = None,
        alone: bool = False,
        together: Sequence[Sequence[int]] | None = None,
        apart: Sequence[Sequence[int]] | None = None,
        forget: Sequence[Sequence[int]] | None = None,
        n_clusters: int | None = None,
    ) -> "Job":
        """Start a job on the stored table, with changed settings, classes for some rows
        (`labels`) or whole clusters (`names`), or only one `cluster`'s rows.

        Or correct this job's answer: `merge` lists of clusters, `split` some into so many, `move`
        rows to a label or a name, and give pairs of rows that are `together` or `apart`.

        `n_clusters` is the level of this job's tree whose clusters are meant.
        """
        afresh = _given(settings=settings, labels=labels, names=names, cluster=cluster)
        edits = _given(merge=merge, split=split, move=move, alone=alone or None)
        body = _plain(afresh | edits | _given(together=together, apart=apart, forget=forget))
        info = self._connection.json(
            "POST",
            self._path("refine"),
            json=body,
            params=_given(n_clusters=n_clusters),
            headers={"Idempotency-Key": uuid.uuid4().hex},
        )
        return Job(self._connection, info)

    def clusters(self, *, n_clusters: int | None = None) -> list[dict[str, Any]]:
        """Each cluster's size, typical rows and distinguishing columns, and what a rare one lies
        `beside`."""
        return list(self._get("clusters", n_clusters=n_clusters)["clusters"])

    def names(self, *, n_clusters: int | None = None) -> dict[str, str]:
        """The names that were given to clusters, by their labels as text."""
        return dict(self._get("names", n_clusters=n_clusters)["names"])

    def name(
        self, names: Mapping[Any, str | None], *, n_clusters: int | None = None
    ) -> dict[str, str]:
        """Name some clusters, by label. None takes a name back. Returns all their names."""
        asked = {"json": _plain(names), "params": _given(n_clusters=n_clusters)}
        return dict(self._connection.json("PUT", self._path("names"), **asked)["names"])

    def matches(
        self, vocabulary: Mapping[str, Sequence[str]], *, n_clusters: int | None = None
    ) -> list[dict[str, Any]]:
        """For each cluster, the "match" among your names, each with its genes or phrases."""
        content = {name: list(terms) for name, terms in vocabulary.items()}
        asked = {"json": content, "params": _given(n_clusters=n_clusters)}
        return list(self._connection.json("POST", self._path("matches"), **asked)["clusters"])

    def rules(self, *, dialect: str | None = None, n_clusters: int | None = None) -> dict[str, Any]:
        """Short "rules" for the clusters, and their "agreement" with the labels."""
        return dict(self._get("rules", dialect=dialect, n_clusters=n_clusters))

    def sql(self, *, dialect: str | None = None, n_clusters: int | None = None) -> str:
        """The rules as one CASE expression, whose value is the label. `dialect` is "ansi" (the
        default), "sqlite", "duckdb", "postgres", "mysql", "bigquery" or "snowflake"."""
        return self._file("rules", format="sql", dialect=dialect, n_clusters=n_clusters).decode()

    def report(self, *, amounts: Sequence[str] = (), n_clusters: int | None = None) -> bytes:
        """One HTML file. `amounts` are the columns to total, if not those that look like it."""
        listed = [amounts] if isinstance(amounts, str) else list(amounts)
        return self._file("report", amount=listed or None, n_clusters=n_clusters)

    def tree(self) -> dict[str, Any]:
        """The groups within groups as "nodes", and the natural "levels" for `n_clusters`."""
        return dict(self._get("tree"))

    def candidates(self) -> list[dict[str, Any]]:
        return list(self._get("candidates")["candidates"])

    def curve(self) -> dict[str, Any]:
        """The least cut against min_cluster_fraction, and its plateaus."""
        return dict(self._get("curve"))

    def predict(
        self,
        data: Any,
        *,
        n_clusters: int | None = None,
        include: Sequence[str] = (),
        **settings: Any,
    ) -> Prediction:
        """Label new rows. `settings` are those for reading a file, such as `decimal`."""
        parameters = _given(n_clusters=n_clusters, include=_listed(include))
        with as_form(data, None, settings) as form:
            answer = self._connection.json("POST", self._path("predict"), params=parameters, **form)
        return as_prediction(answer)

    def keep(
        self, name: str, *, n_clusters: int | None = None, names: Mapping[Any, str] | None = None
    ) -> Model:
        """Keep the result as a model, in place of any of that name. `names` are by label."""
        body = _plain(_given(job=self.id, n_clusters=n_clusters, names=names))
        return Model(self._connection, self._connection.json("PUT", model_path(name), json=body))

    def model_file(
        self,
        *,
        n_clusters: int | None = None,
        candidate: str | None = None,
        min_cluster_fraction: float | None = None,
    ) -> bytes:
        """The result as a model's file, for `ModelFile`. The service stores nothing."""
        return self._file(
            "model",
            candidate=candidate,
            min_cluster_fraction=min_cluster_fraction,
            n_clusters=n_clusters,
        )

    def changes(self) -> list[dict[str, Any]]:
        """For a job with `follows`: each cluster's status, and how its share moved."""
        return list(self._get("changes")["clusters"])

    def drift(self) -> list[dict[str, Any]]:
        """For a job with `follows`: each column's "name" and "drift", the most drifted first."""
        return list(self._get("changes")["columns"])

    def cancel(self) -> None:
        self.info = self._connection.json("POST", self._path("cancel"))

    def delete(self) -> None:
        """Stop the job and remove all that is stored. A job that is already gone is no error."""
        try:
            self._connection.request("DELETE", self._path())
        except Refused as error:
            if error.status != 404:
                raise

    def _refresh(self, wait_seconds: int = 0) -> None:
        headers = {"Prefer": f"wait={wait_seconds}"}
        self.info = self._connection.json(
            "GET", self._path(), headers=headers, timeout=STATUS_TIMEOUT
        )

    def _get(self, route: str, **parameters: Any) -> Any:
        return self._connection.json("GET", self._path(route), params=_given(**parameters))

    def _file(self, route: str, **asked: Any) -> bytes:
        return self._connection.request("GET", self._path(route), params=_given(**asked)).content

    def _path(self, route: str = "") -> str:
        return f"/jobs/{quote(self.id, safe='')}/{route}".rstrip("/")


def _listed(names: Sequence[str]) -> str | None:
    return (names if isinstance(names, str) else ",".join(names)) or None


def _plain(value: Any) -> Any:
    """Without numpy's types, which labels and row numbers usually come in."""
    if hasattr(value, "items"):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value.tolist() if hasattr(value, "tolist") else value


def _given(**parameters: Any) -> dict[str, Any]:
    return {name: value for name, value in parameters.items() if value is not None}
