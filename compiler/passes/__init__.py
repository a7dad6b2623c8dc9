"""The passes over the shape IR, one module each. `pipeline` gives their order.

The helpers that the examples call, such as `schema_of`, are in tests/compiler/test_examples.py.
"""
