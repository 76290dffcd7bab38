from types import SimpleNamespace

import httpx
import pytest

from tests.service.web import steps
from tests.support import as_csv, blobs
from tests.support.proxy import Proxy

pytestmark = pytest.mark.browser


def test_the_page_works_under_a_proxys_prefix(service, open_page, tmp_path):
    with Proxy(tmp_path, service) as proxy, httpx.Client(trust_env=False) as http:
        http.base_url = url = f"{proxy.origin}/pcut"
        page = open_page(SimpleNamespace(url=url, http=http))
        steps.choose_file(page, as_csv(blobs(n_features=6)[0]))
        steps.run(page, 2)
        steps.pick_cluster(page, 1)
        steps.leads_to_a_new_job(page, "Cluster this group again")
        assert len(steps.downloaded_rows(page)) == 20
        assert f"{url}/jobs/" in page.locator("code").last.inner_text()
