from tests.bench.support import faulty_peer, mirror  # noqa: F401
