"""Checks every graph of some bundles with the ONNX project's own checker, and against the format's promises."""

import json
import pathlib
import sys

import onnx


def check(path, variables):
    model = onnx.load(str(path))
    onnx.checker.check_model(model, full_check=True)
    assert model.ir_version == 8
    assert [(opset.domain, opset.version) for opset in model.opset_import] == [("", 17)]
    assert all(node.domain == "" for node in model.graph.node)
    metadata = {entry.key: entry.value for entry in model.metadata_props}
    for key, ports in (("ergodic.inputs", model.graph.input), ("ergodic.outputs", model.graph.output)):
        described = json.loads(metadata[key])
        assert list(described) == [port.name for port in ports]
        for port in ports:
            batch, *shape = port.type.tensor_type.shape.dim
            assert port.type.tensor_type.elem_type == onnx.TensorProto.DOUBLE
            assert batch.dim_param == "batch"
            assert [length.dim_value for length in shape] == variables[port.name]["shape"]
            assert described[port.name] == variables[port.name]


def main(bundles):
    for bundle in map(pathlib.Path, bundles):
        manifest = json.loads((bundle / "manifest.json").read_text(encoding="utf-8"))
        graphs = [name for name in manifest["files"] if name.endswith(".onnx")]
        assert {"step.onnx", "residual.onnx"} <= set(graphs)
        for name in graphs:
            check(bundle / name, manifest["variables"])
        print(f"{bundle}: the checker accepts {len(graphs)} graphs")


if __name__ == "__main__":
    main(sys.argv[1:])
