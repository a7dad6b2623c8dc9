"""Refuses the defective shapes that a verdict depends on. For the rest, a warning will do."""

from collections.abc import Container

from ..rdf.terms import Term
from ..shapes.schema import Schema
from ..support.errors import Diagnostics, ShaclcError
from .dangerous import mark_dangerous
from .modularize import modularize


def refuse_defects(schema: Schema, needed: Container[Term]) -> None:
    """Raise the error of the first defect in any of the needed shapes."""
    for defect in schema.defects:
        if defect.shape in needed:
            raise ShaclcError(defect.error, defect.at)


def report_defects(schema: Schema, diagnostics: Diagnostics) -> None:
    """To be called once the targets are chosen."""
    if schema.defects:
        refuse_defects(schema, modularize(mark_dangerous(schema)).shapes)
    said = set()
    for defect in schema.defects:
        if defect.ill_formed and diagnostics.strict:
            raise ShaclcError(defect.error, defect.at)
        if defect.warning not in said:
            said.add(defect.warning)
            diagnostics.warn(defect.warning, defect.at)
