"""Prints what an ONNX file gives for each of a JSON list of points, as columns by name."""

import json
import sys

import numpy as np
import onnxruntime

session = onnxruntime.InferenceSession(sys.argv[1], providers=["CPUExecutionProvider"])
points = np.array(json.loads(sys.argv[2]), dtype=np.float32)
names = [output.name for output in session.get_outputs()]
outputs = dict(zip(names, session.run(None, {"parameters": points})))
if "t" not in outputs:
    times = json.loads(session.get_modelmeta().custom_metadata_map["times"])
    outputs["t"] = np.tile(times, (len(points), 1))


def cells(values, run):
    reached = values[run][~np.isnan(outputs["t"][run])]
    return [None if np.isnan(value) else float(value) for value in reached]


runs = range(len(points))
print(
    json.dumps([{name: cells(outputs[name], run) for name in outputs} for run in runs])
)
