"""Arrays from NumPy, MATLAB, Octave and HDF5. The work is done in `variables`."""

from relaysweep.readers.formats.variables.signatures import Container, container
from relaysweep.readers.found import Matrix, Table
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError


def recognises(source: Source) -> bool:
    return container(source.content) is not None


def read(source: Source) -> Table | Matrix:
    from relaysweep.readers.formats.variables import isolated, reading

    kind = container(source.content)
    if kind is Container.OCTAVE_BINARY:
        raise InputError("it is in Octave's own binary format. Save it with `save -v7`.")
    if kind in (Container.MAT4, Container.MAT5, Container.MAT73, Container.HDF5):
        return isolated.read(source)
    return reading.read(source)
