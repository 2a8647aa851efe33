import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings

from speclib.search.server.app import create_app


@pytest.mark.parametrize("mode", list(schemathesis.GenerationMode))
def test_generated_requests_never_get_a_500(shown, mode):
    description = schemathesis.openapi.from_wsgi("/api/v1/openapi.json", create_app(shown.path))

    @given(description.as_strategy(generation_mode=mode))
    @settings(max_examples=150, suppress_health_check=list(HealthCheck))
    def check(case):
        assert case.call().status_code < 500

    check()
