from tests.runtime.rdf.conftest import any_size  # noqa: F401
