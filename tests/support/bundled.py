"""The bundled models, each read once, since no analysis changes a model."""

import functools

import xlcrc
from xlcrc.bundled import bundled_model


@functools.cache
def loaded(name):
    return xlcrc.load(bundled_model(name))
