"""A variable that docker-compose.yml does not pass on would be ignored without a word."""

import re
from pathlib import Path

from pcut_service.config import Config
from pcut_worker.config import WorkerConfig

COMPOSE_FILE = Path(__file__).parents[1] / "docker-compose.yml"
OF_BOTH = {"PCUT_LOG_LEVEL", "PCUT_TEXT_MODEL"}
FOR_THE_EMBEDDED_REDIS = {"PCUT_REDIS_MAX_BYTES"}


def variables_of(config):
    return {f"PCUT_{name.upper()}" for name in config.model_fields}


def passed_to(service):
    section = re.search(rf"^  {service}:\n((?:    .*\n)+)", COMPOSE_FILE.read_text(), re.MULTILINE)
    return set(re.findall(r"^ +(PCUT_\w+):$", section[1], re.MULTILINE))


def test_the_api_is_given_all_its_variables():
    assert passed_to("api") == variables_of(Config) - FOR_THE_EMBEDDED_REDIS | OF_BOTH


def test_workers_are_given_all_their_variables():
    assert passed_to("worker") == variables_of(WorkerConfig) | OF_BOTH | {"PCUT_WORKERS"}
