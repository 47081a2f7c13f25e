"""Writers of the files of arrays, as NumPy, MATLAB and h5py write them."""

import io

import h5py
import numpy as np
from scipy import sparse
from scipy.io import savemat


def saved(save, *values, **options):
    file = io.BytesIO()
    save(file, *values, **options)
    return file.getvalue()


def npy(values):
    return saved(np.save, values)


def npz(**variables):
    return saved(np.savez_compressed, **variables)


def mat4(**variables):
    return saved(savemat, variables, format="4")


def mat7(**variables):
    def convert(value):
        if isinstance(value, dict):
            return {name: convert(own) for name, own in value.items()}
        if isinstance(value, list) and isinstance(value[0], dict):
            rows = [tuple(convert(own).values()) for own in value]
            return np.array(rows, [(name, object) for name in value[0]])
        return np.array(value, object) if isinstance(value, list) else value

    return saved(savemat, convert(variables), do_compression=True)


def _store(group, name, value):
    """As MATLAB does in version 7.3."""

    def references(values):
        refs = group.file.require_group("#refs#")
        return np.array([[_store(refs, str(len(refs)), own).ref] for own in values], h5py.ref_dtype)

    kind = "double"
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field, own in value.items():
            _store(node, field, own)
    elif isinstance(value, list) and isinstance(value[0], dict):
        node, kind = group.create_group(name), "struct"
        for field in value[0]:
            node[field] = references([own[field] for own in value])
        order = np.empty(len(value[0]), h5py.vlen_dtype("S1"))
        for place, field in enumerate(value[0]):
            order[place] = np.array(list(field), "S1")
        node.attrs["MATLAB_fields"] = order
    elif isinstance(value, list):
        node, kind = group.create_dataset(name, data=references(value)), "cell"
    elif sparse.issparse(value):
        node = group.create_group(name)
        node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        node["data"], node["ir"], node["jc"] = value.data, value.indices, value.indptr
    elif np.size(value) == 0:
        node = group.create_dataset(name, data=np.zeros(2, np.uint64))
        node.attrs["MATLAB_empty"] = np.uint8(1)
    elif np.asarray(value).dtype.kind == "U":
        codes = [[ord(own) for own in line.ljust(4)] for line in np.atleast_1d(value)]
        node, kind = group.create_dataset(name, data=np.array(codes, np.uint16).T), "char"
    else:
        data = np.atleast_2d(value).T
        if data.dtype.kind == "c":
            data = np.rec.fromarrays([data.real, data.imag], names="real,imag")
        node = group.create_dataset(name, data=data, compression="gzip")
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def mat73(**variables):
    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as root:
        for name, value in variables.items():
            _store(root, name, value)
    return b"MATLAB 7.3 MAT-file".ljust(512) + file.getvalue()[512:]


def hdf5(change=lambda root: None, **variables):
    file = io.BytesIO()
    with h5py.File(file, "w") as root:
        root.update(variables)
        change(root)
    return file.getvalue()
