"""A file is recognised by its content, and handed to one small reader for its format."""

from relaysweep.readers.formats import (
    arrays,
    castalia,
    cooja,
    delimited,
    edgelist,
    emane,
    gpx,
    graphml,
    json_file,
    kml,
    ns2,
    ods,
    other_binary,
    other_text,
    other_xml,
    tsplib,
    xlsx,
)
from relaysweep.readers.found import Matrix, Table
from relaysweep.readers.source import Source

# Each module has `recognises(source)` and `read(source)`, and imports its libraries only in the
# latter. The first that recognises a file reads it; the `other_` ones only say what a file is.
FORMATS = (
    arrays,
    xlsx,
    ods,
    kml,
    other_binary,
    gpx,
    graphml,
    cooja,
    other_xml,
    json_file,
    tsplib,
    ns2,
    castalia,
    emane,
    other_text,
    edgelist,
    delimited,
)


def read(source: Source) -> Table | Matrix:
    """Read the file with the first format that recognises it. The last one takes any."""
    reader = next(module for module in FORMATS if module.recognises(source))
    found: Table | Matrix = reader.read(source)
    return found
