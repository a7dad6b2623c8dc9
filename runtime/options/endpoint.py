"""The user's say in how an endpoint is asked."""

from ...compiler.support.records import record

TOKEN_VARIABLE = "SHACLC_ENDPOINT_TOKEN"
USER_VARIABLE = "SHACLC_ENDPOINT_USER"
PASSWORD_VARIABLE = "SHACLC_ENDPOINT_PASSWORD"

TIMEOUT_SECONDS = 60.0
RETRIES = 4
BATCH_NODES = 500


@record
class EndpointOptions:
    url: str
    timeout: float = TIMEOUT_SECONDS  # for one request
    retries: int = RETRIES  # of one request
    batch: int = BATCH_NODES  # in one query
