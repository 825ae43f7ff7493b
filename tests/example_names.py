"""A pytest plugin: docstring examples start from the names that the package's own docstring sets up."""

import doctest

import matplotlib
import pytest

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _example_names(request):
    item = request.node
    if hasattr(item, "dtest") and item.path.suffix == ".py":
        import bilinear_sym

        for example in doctest.DocTestParser().get_examples(bilinear_sym.__doc__):
            exec(example.source, item.dtest.globs)
