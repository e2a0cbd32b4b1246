from lotwise._files import json_schema

from ._output import print_json


def run() -> int:
    """Print the JSON Schema of a problem file."""
    print_json(json_schema())
    return 0
