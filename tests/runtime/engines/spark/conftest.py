import pytest

from magicshapes.runtime.options import Resources, SparkOptions

from .support import QUICK_JAVA


@pytest.fixture(scope="session")
def running():
    from magicshapes.runtime.engines.spark.launch import session_for

    return session_for(SparkOptions(properties={"spark.driver.extraJavaOptions": QUICK_JAVA}), Resources(threads=2))


@pytest.fixture
def spark(running):
    """A caller's session, whose settings a test may change."""
    return running.newSession()


@pytest.fixture
def database(spark):
    from magicshapes.runtime.engines.spark.cluster import Cluster
    from magicshapes.runtime.engines.spark.database import SparkDatabase
    from magicshapes.runtime.engines.sql.database import Graph

    database = SparkDatabase(Cluster(SparkOptions(session=spark), Resources()))
    database.prepare(Graph({}, None, 0))
    yield database
    database.cluster.close()
