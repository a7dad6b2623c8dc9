"""Optional dependencies, imported on first use."""

from importlib import import_module
from types import ModuleType

from .errors import ShaclcError


def require(module: str, extra: str) -> ModuleType:
    """Import a module that one of our extras provides, or say what to install."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ShaclcError(
            f"this needs the module {module}, which cannot be imported ({error}); "
            f"install it with: pip install 'magicshapes[{extra}]'"
        ) from error
